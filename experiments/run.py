"""One run from a Hydra command line: python -m experiments.run run.n=5 [--multirun]"""

from experiments.engine.arithmetic import pin

if __name__ == "__main__":
    pin()

import sys
from pathlib import Path

import hydra
import pandas as pd
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from experiments.engine.config.compose import CONFIG, Folder, resolved
from experiments.engine.config.overrides import for_hydra
from experiments.engine.config.values import ConfigError
from experiments.engine.runs.execute import run_job
from experiments.engine.runs.planning import Planner
from experiments.engine.runs.preflight import check_jobs
from experiments.engine.runs.study import checked_settings
from experiments.sections import sections
from experiments.single_run import single_job

_SHOWN = ["n", "samples", "segments", "status", "residual"]
_COSTS = ["iterations", "sample_evaluations", "cpu_seconds"]


def run(config: DictConfig) -> None:
    try:
        tree = resolved(config)
        job = single_job(Planner(checked_settings(tree, sections(tree))))
        check_jobs([job])
    except ConfigError as error:
        sys.exit(f"config error: {error}")  # Hydra would print a traceback
    output = Path(HydraConfig.get().runtime.output_dir) / "run.csv"
    runs = pd.DataFrame(run_job(job, output))
    print(runs[_SHOWN + _COSTS].to_string(index=False), output, sep="\n")
    if job.keeps_path:
        from experiments.engine.report.figures import write_figure
        from experiments.engine.report.paths import path_figure

        write_figure(picture := output.with_name("path.png"), path_figure(runs.iloc[0]))
        print(picture)


if __name__ == "__main__":
    if sys.version_info >= (3, 14):
        sys.exit("Hydra 1.3's command line does not work on Python 3.14. Use 3.11 to 3.13.")
    sys.argv[1:] = map(for_hydra, sys.argv[1:])
    try:
        with Folder(CONFIG).copy() as folder:
            hydra.main(str(folder), "config", version_base="1.3")(run)()
    except ConfigError as error:
        sys.exit(f"config error: {error}")
