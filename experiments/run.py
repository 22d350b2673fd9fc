"""One run from a Hydra command line: python -m experiments.run run.n=5 [--multirun]"""

import sys
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from experiments.plan import single_job
from experiments.preflight import check_job, check_problems
from experiments.runs.execute import run_job
from experiments.settings.base import ConfigError
from experiments.settings.compose import CONFIG, readable_copy, validated

_SHOWN = ["n", "samples", "segments", "status", "residual", "iterations", "cpu_seconds"]


def run(config: DictConfig) -> None:
    try:
        settings = validated(config)
        job = single_job(settings, check_problems(settings))
        check_job(job, settings)
    except ConfigError as error:
        sys.exit(f"config error: {error}")  # Hydra would print a traceback
    output = Path(HydraConfig.get().runtime.output_dir) / "run.csv"
    print(run_job(job, output)[_SHOWN].to_string(index=False), output, sep="\n")


if __name__ == "__main__":
    try:
        with readable_copy(CONFIG) as folder:
            hydra.main(str(folder), "config", version_base="1.3")(run)()
    except ConfigError as error:
        sys.exit(f"config error: {error}")
