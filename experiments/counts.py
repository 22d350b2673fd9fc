"""Record the counts in results/runs, for later runs to repeat: python -m experiments.counts"""

import sys

from experiments.engine.config.values import ConfigError
from experiments.engine.report.counts import renew
from experiments.engine.runs.study import Study
from experiments.sections import sections

try:
    print(renew(Study(sections, {})))
except ConfigError as error:
    sys.exit(f"Nothing was recorded, since {error}.")
