"""What most solving jobs load, for their warm parent. All of it enters their fingerprints."""

# ruff: noqa: F401

import multiprocessing.synchronize

import scipy.linalg
import scipy.optimize
from numba.core.registry import cpu_target

import experiments.engine.runs.execute

# Numba fills its tables of types and functions even before it loads cached code.
cpu_target.target_context.refresh()
