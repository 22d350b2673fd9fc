late:  # ours, not the paper's: the sample grows only near t = 0
  first: 256  # the rows on which the path makes its turns
  growth: 8.0  # about the factor from one size to the next
