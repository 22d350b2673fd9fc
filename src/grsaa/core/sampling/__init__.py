"""Rows, sweeps and means. Nothing outside this folder calls the user's f.

- The samples: `samples` takes them and `columns` checks them. They become `rows`, which hold one of
  the `sources`, or Dask's `partitions`, with their `lazy_fields` and `checksum`. `sampler` joins
  the draws of an open-ended solve.
- Calling f: `caller` on one chunk, and `evaluator` on many, by way of `pools` and `processes`.
- F and its Jacobian: `means` and `differences`. The noise of F: `covariance`. Less of it in a
  subsample: `calibration`.
- Learning about f: `assumptions`, `precision` and `rare_rows`.
"""
