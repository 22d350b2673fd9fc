"""Standard errors, and drawing rows until they are small enough.

- `sandwich` is the formula on one face. Its bread comes from `jacobian` or `step_functions`, and
  its meat from `core/sampling/covariance.py`.
- `errors` allows for an uncertain `active_set` and for `small_samples`, and makes the `margins` of
  intervals, or gives one of the `reasons` why it cannot.
- `sequential` draws rows until the rule in `stopping` is met.
"""
