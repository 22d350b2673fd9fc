user:  # Your own problem, as for `grsaa solve`. Naming a function adds its exhibits.
  function: null  # FILE.py:FUNCTION
  jac: null  # likewise, if you have the Jacobian
  samples: null  # a CSV, TSV, xlsx or .npy file
  columns: null  # a list of names, or of numbers from 1; null takes all numeric columns
  x0: null  # the start, as a list
  lower: null  # bounds: a list of one number, or of one for each unknown
  upper: null
  shuffle: true  # each repetition takes the rows in a new random order
  format:  # only for a file whose form cannot be detected
    delimiter: null
    decimal: null
    encoding: null
    header_row: null
    sheet: null
