market:  # Section 5.1
  _target_: experiments.market.problem.build  # returns a grsaa.Problem
  weights: [2, 3, 1]  # of the CES utility, one for each good
  endowment: [1, 1, 1]
  technology:  # a row for each firm: (-3/2, 1, 1) and (-1, -77/27, 11/9)
    - [-1.5, 1, 1]
    - [-1, -2.8518518518518516, 1.2222222222222223]
  start: [0.5, 0.2, 0.1]  # interior prices; null draws them at random
  law:  # ξ = loc + scale × a draw from scipy.stats.<name>(*shapes); U[-1, 1] as given
    name: uniform
    shapes: []
    loc: -1.0
    scale: 2.0
    file: null  # or draw ξ from this data file instead, as it stands
    column: null  # its column, if it has several
    replace: false  # true draws with replacement, so that N may exceed its rows
    format: {delimiter: null, decimal: null, encoding: null, header_row: null, sheet: null,
             multiline: false, totals: null}
