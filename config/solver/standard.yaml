standard:  # the runs of Section 5.3 with the exact derivative, as a standard tracker has it
  cut_off: 3000  # accepted steps, after which a run's cost is a lower bound; null lifts it
  uncut_up_to: 1e4  # up to this N, no run is cut off
  loose_angle: 1.5  # a second step rule, in place of differentiable.max_angle; null leaves it out
  prefix_sums: true  # a shortcut that counts every row but is not timed; false evaluates them all
