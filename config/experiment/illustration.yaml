illustration:  # Figure 1: one path of the sine system on an even schedule
  enabled: true
  dimension: 2
  samples: 500
  segments: 5
  max_step: 0.02  # short steps draw a smooth curve
