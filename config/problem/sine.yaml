sine:  # Section 5.2
  _target_: experiments.sine.problem.build  # returns a grsaa.Problem
  start: {low: -5.0, high: 5.0}  # each coordinate is uniform on this range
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
