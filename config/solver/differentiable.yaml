differentiable:
  kappa: 2.0  # κ0, at least 2
  alpha: 0.0  # each entry of the perturbation α
  first_step: 0.1  # along the path
  max_step: 1.0  # near the start; it grows with the distance travelled
  max_angle: 0.6  # the most that the tangent may turn in a step, in radians
  accuracy: 0.01  # how close the corrector must come, as a share of the step
  max_steps: 50000  # after which a path is given up
  exact_derivative: false  # true resolves every segment, where a secant steps over thin ones
