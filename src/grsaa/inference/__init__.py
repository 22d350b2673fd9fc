"""Standard errors, and drawing rows until they are small enough.

- `sandwich` is the formula on one face. Its bread comes from `jacobian` or `step_functions`, and
  its meat from `covariance`.
- `errors` allows for an uncertain `active_set` and makes the `margins` of intervals, or gives one
  of the `reasons` why it cannot.
- `sequential` and `endless` draw rows until the rule in `stopping` is met.
"""
