user:  # Your own problem, as for `grsaa solve`. Naming a function adds its exhibits.
  function: null  # FILE.py:FUNCTION
  jac: null  # likewise, if you have the Jacobian
  samples: null  # any data file that `grsaa solve` reads
  columns: null  # a list of names, or of numbers from 1; null takes all numeric columns
  weights: null  # the column of probabilities, or of quadrature or importance weights
  counts: null  # the column that says how many samples each row stands for
  clusters: null  # the column that labels rows which depend on each other
  lags: null  # for a time series, with shuffle false: the last lag of its Newey-West errors
  x0: null  # the start, as a list
  names: null  # of the unknowns, as a list
  lower: null  # bounds: a list of one number, or of one for each unknown
  upper: null
  shuffle: true  # each repetition takes the rows in a new random order
  format:  # only for a file whose form cannot be detected
    delimiter: null
    decimal: null
    encoding: null
    header_row: null
    sheet: null
    multiline: false  # true if quoted cells hold lines that look like rows
    totals: null  # keep or drop the rows that are the sum or mean of others
