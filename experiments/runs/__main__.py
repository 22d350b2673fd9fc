"""One workflow job: python -m experiments.runs JOB_AS_JSON OUTPUT.csv"""

import sys
from pathlib import Path

from experiments.runs.execute import run_job
from experiments.runs.job import Job

run_job(Job.model_validate_json(sys.argv[1]), Path(sys.argv[2]))
