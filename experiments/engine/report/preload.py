"""What most jobs that draw load, for their warm parent. All of it enters their fingerprints."""

# ruff: noqa: F401

import fontTools.subset
import matplotlib.backends.backend_agg
import matplotlib.backends.backend_pdf
import matplotlib.figure

import experiments.engine.report.statistics
import experiments.engine.runs.study
