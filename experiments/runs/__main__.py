"""One workflow job: python -m experiments.runs JOB_AS_JSON OUTPUT.csv"""

import gc
import sys
from pathlib import Path

from experiments.runs.execute import run_job
from experiments.runs.job import Job

gc.freeze()  # or each full collection walks every imported module, inside a timed solve
run_job(Job.model_validate_json(sys.argv[1]), Path(sys.argv[2]))
