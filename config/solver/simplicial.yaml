simplicial:
  grid: 1.0  # ϖ0
  refinement: 2  # j = 1/r
  max_pivots: 1e7  # the paper's cut-off, recorded as INF
  max_seconds: 1000  # likewise; a run that ends here may differ between machines
