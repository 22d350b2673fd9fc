sine_large_simplicial:  # the simplicial method on the smallest system of Table 2
  enabled: true
  dimensions: [15]
  levels: 15
  max_pivots: 5e6  # the paper's 5,000 s, at the 1,000 pivots a second of its Table 1
  repetitions: 3
