"""Between Snakemake and the study: its command line, its environment, and what it should rerun."""

import os
import re
import shutil
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

from experiments import ROOT
from experiments.engine.cache.recipe import importing
from experiments.engine.cache.store import AFRESH
from experiments.engine.cache.warm import start_parents
from experiments.engine.config.options import as_typed, encoded, refuse_repeated_flags
from experiments.engine.config.values import ConfigError, tell
from experiments.engine.output import write_text
from experiments.engine.report.counts import agreement
from experiments.engine.report.outdated import LIST, mark_outdated
from experiments.engine.runs.section import Sections
from experiments.engine.workload import Workload

# Written at every start, so it is newer than any result. A stale job takes it as an input, and a
# current one as an ancient input; nothing else rests on it.
STARTED = ".snakemake/started"

# How every job is started.
COMMAND = (
    'OPENBLAS_NUM_THREADS="$GRSAA_BLAS_THREADS" '
    '"$GRSAA_PYTHON" -m experiments.engine.cache.start {params.recipe:q} >{log:q} 2>&1'
)

# By whether a job solves.
_PRELOADS = {True: "experiments.engine.runs.preload", False: "experiments.engine.report.preload"}
_EDITED = (
    "is not what its job wrote. A rule that needs it has it made again, "
    "and keeps this version with .edited after its name"
)


@importing()
def open_workload(sections: Sections, workflow: Any, config: Mapping[str, Any]) -> Workload:
    """For the Snakefile: its work, with the environment set for the jobs, or a plain exit."""
    try:
        options = as_typed(config, workflow.config_settings.config_args or ())
        # On a cluster Snakemake pastes these into a shell command, where text could run as code.
        workflow.config_settings.config_args = encoded(options)
        if (reuse := options.get("reuse", "true").lower()) not in ("true", "false"):
            raise ConfigError(f"reuse: should be true or false, got {reuse!r}")
        work = Workload(sections, options)
        if workflow.is_main_process:
            refuse_repeated_flags(sys.argv[1:])
            _refuse_conda(workflow)
            for study in work.studies.values():
                study.check()
                for runs in study.edited_runs:
                    tell("warning", f"{runs} {_EDITED}")
            write_text(Path(STARTED), str(time.time_ns()))
    except ConfigError as error:
        _stop(str(error))
    if reuse == "false":
        os.environ[AFRESH] = "1"
    os.environ["GRSAA_PYTHON"] = sys.executable
    # Snakemake overwrites the variable itself in each job.
    os.environ["GRSAA_BLAS_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.getenv("PYTHONPATH")]))
    return work


def begin(workflow: Any, work: Workload) -> None:
    """Once the executor is known, and never in a dry run."""
    # Snakemake pastes file names into a cluster's commands too.
    if workflow.non_local_exec and re.search(r"""[$`'"\\!\n]""", str(work.outdir)):
        _stop("outdir: on a cluster it may hold no quote, backquote, backslash, $ or !")
    if not workflow.non_local_exec:
        # Its limit on submissions is for clusters, and makes it rescan all waiting jobs each
        # second, once for every job that has finished.
        workflow.scheduler.job_rate_limiter = None
        start_parents(_PRELOADS)
    if workflow.dag_settings.forceall or "solve" in workflow.dag_settings.forcerun:
        os.environ[AFRESH] = "1"
    remade = {str(file) for job in workflow.dag.needrun_jobs() for file in job.output}
    for study in work.studies.values():
        study.record()
        # Before any job, so that it holds after a failure or a crash too.
        mark_outdated(study, remade)
        for runs in remade.intersection(study.edited_runs):
            shutil.copyfile(runs, f"{runs}.edited")


def end(work: Workload) -> None:
    """After a run that succeeded."""
    print(work.ending, file=sys.stderr)
    for study in work.studies.values():
        if files := mark_outdated(study):
            tell("note", f"{len(files)} files are from an earlier run; see {study.path(LIST)}")
    if len(work.studies) == 1 and not (work.first.differences or work.first.archive):
        print(agreement(work.first), file=sys.stderr)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _refuse_conda(workflow: Any) -> None:
    methods = {method.name for method in workflow.deployment_settings.deployment_method}
    if "CONDA" in methods:
        raise ConfigError(
            "--sdm conda: not supported, since the config is checked and the jobs run in the "
            "Python that runs Snakemake. Create environment.yml's environment and run Snakemake "
            "in it, as its first line shows"
        )


def _stop(mistake: str) -> NoReturn:
    tell("config error", mistake)
    sys.exit(2)
