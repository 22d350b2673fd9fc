geometric:  # even nodes, with sizes that grow by one factor
  first: 100  # q_1
