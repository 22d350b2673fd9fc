"""The replication of the paper: configs to runs, runs to tables, figures and verdicts."""

from pathlib import Path

# The folder of the Snakefile.
ROOT = Path(__file__).parents[1]
