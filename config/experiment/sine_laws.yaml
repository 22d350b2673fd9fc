sine_laws:  # Table 1 against the law of ξ
  enabled: true
  dimensions: [3, 4, 5]
  levels: 15
  laws:  # with the keys of problem.sine.law; loc is 0 and scale 1 unless given
    - {name: uniform, loc: -1.0, scale: 2.0}
    - {name: uniform, loc: -0.1, scale: 0.2}
    - {name: uniform}
    - {name: norm}
  repetitions: 10
