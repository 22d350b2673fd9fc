harmonic:  # Section 5.2: q_l = batch × l, and t_l = 1/(1 + rate × l) after t1
  batch: 500
  rate: 7000.0
  t1: 0.5
