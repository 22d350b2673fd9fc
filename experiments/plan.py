"""From settings to jobs: which solves each experiment makes."""

from collections.abc import Iterator
from typing import Any

from experiments.runs.job import Arm, Case, Job
from experiments.settings.base import ConfigError
from experiments.settings.experiments import ProblemName, SviRuns, Sweep
from experiments.settings.schema import Settings
from experiments.settings.solvers import Spacing


def workflow_jobs(settings: Settings, user_rows: int | None) -> list[Job]:
    """`user_rows` is the size of the user's file, if the config names one."""
    plan = _Plan(settings)
    jobs = [*plan.paper(), *plan.extras()]
    return jobs if user_rows is None else [*jobs, *plan.user(user_rows)]


def single_job(settings: Settings, user_rows: int | None) -> Job:
    """The job that the `run` keys describe."""
    run, plan = settings.run, _Plan(settings)
    if run.problem == "user" and user_rows is None:
        raise ConfigError("problem.user.function: needed for run.problem=user")
    if run.method == "simplicial" and run.problem in ("market", "svi"):
        raise ConfigError(f"run.method: the simplicial method cannot solve {run.problem}")
    available = user_rows if run.problem == "user" else None
    samples = run.samples or available or 10_000
    if run.schedule == "harmonic":
        samples = settings.schedule.harmonic.batch * run.segments
        if run.samples not in (None, samples):
            raise ConfigError(f"run.samples: the harmonic schedule ends at batch × L = {samples}")
    if available and samples > available:
        raise ConfigError(f"run.samples: {samples} is more than the file's {available} rows")
    segments = 0 if run.schedule == "default" else _at_most("run.segments", run.segments, samples)
    arm = Arm(schedule=run.schedule, segments=segments, method=run.method)
    extra = {"sign": run.sign, "variant": run.sign} if run.problem == "svi" else {}
    case = plan.case(run.problem, samples, [arm], run.n, **extra)
    return plan.job("run", run.problem, run.repetitions, [case])


def _at_most(key: str, segments: int, samples: int) -> int:
    if segments > samples:
        raise ConfigError(f"{key}: L = {segments} is more than N = {samples}")
    return segments


def _share(fraction: float, samples: int) -> int:
    return max(1, round(fraction * samples))


def _pair(schedule: Spacing, fraction: float, samples: int, key: str) -> list[Arm]:
    """The reinforced homotopy and the standard one."""
    if (segments := _share(fraction, samples)) == 1:
        raise ConfigError(f"{key}.fraction: gives L = 1 at N = {samples}, so nothing to compare")
    return [Arm(schedule=schedule, segments=segments), Arm(schedule=schedule, segments=1)]


def _sweep(schedule: Spacing, sweep: Sweep, samples: int, key: str) -> list[Arm]:
    counts = {_at_most(f"{key}.counts", count, samples) for count in sweep.counts}
    counts |= {_share(fraction, samples) for fraction in sweep.fractions}
    return [Arm(schedule=schedule, segments=count) for count in sorted(counts)]


class _Plan:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def paper(self) -> Iterator[Job]:
        every = self._settings.experiment
        drawn = every.illustration
        segments = _at_most("experiment.illustration.segments", drawn.segments, drawn.samples)
        arms = [Arm(schedule="uniform", segments=segments)]
        short = self._settings.solver.differentiable.model_copy(
            update={"first_step": drawn.max_step, "max_step": drawn.max_step}
        )
        cases = [self.case("sine", drawn.samples, arms, drawn.dimension)]
        yield self.job("illustration", "sine", 1, cases, keeps_path=True, differentiable=short)

        market = every.market
        segments = _at_most("experiment.market.segments", market.segments, market.samples)
        cases = [
            self.case("market", market.samples, [Arm(schedule=market.schedule, segments=segments)])
        ]
        yield self.job("market", "market", market.repetitions, cases, keeps_path=True)

        methods, large = every.sine_methods, every.sine_large
        for n in methods.dimensions:
            cases = [self._sine(n, methods.levels)]
            yield self.job("sine_methods", f"n{n}", methods.repetitions, cases)
        cases = [self._sine(n, large.levels, both=False) for n in large.dimensions]
        yield self.job("sine_large", "sine", large.repetitions, cases)

        table, sweep = every.svi_table, every.svi_sweep
        key = "experiment.svi_table"
        pairs = {size: _pair(table.schedule, table.fraction, size, key) for size in table.samples}
        for sign in table.signs:
            yield self._svi_job("svi_table", sign, table, sign, table.dimensions, pairs)
        key = "experiment.svi_sweep"
        sweeps = {size: _sweep(sweep.schedule, sweep, size, key) for size in sweep.samples}
        for sign in sweep.signs:
            for n in sweep.dimensions:
                yield self._svi_job("svi_sweep", f"{sign}_n{n}", sweep, sign, [n], sweeps)

    def extras(self) -> Iterator[Job]:
        every, problems = self._settings.experiment, self._settings.problem
        levels, laws, error = every.sine_levels, every.sine_laws, every.market_error
        cases = [self._sine(n, last) for last in levels.levels for n in levels.dimensions]
        yield self.job("sine_levels", "sine", levels.repetitions, cases)

        cases = [
            self._sine(n, laws.levels).model_copy(
                update={
                    "settings": problems.sine.model_copy(update={"law": law}),
                    "variant": law.label,
                }
            )
            for law in laws.laws
            for n in laws.dimensions
        ]
        yield self.job("sine_laws", "sine", laws.repetitions, cases)

        unequal = problems.market.model_copy(update={"endowment": error.endowment})
        default = Arm(schedule="default")
        cases = [self.case("market", size, [default], settings=unequal) for size in error.samples]
        nodes = error.reference_nodes
        yield self.job("market_error", "market", error.repetitions, cases, reference_nodes=nodes)

        compared = every.schedules
        size = compared.samples
        segments = _at_most("experiment.schedules.segments", compared.segments, size)
        if segments == 1:
            raise ConfigError("experiment.schedules.segments: L = 1 leaves nothing to compare")
        spacings: tuple[Spacing, ...] = ("uniform", "random", "geometric")
        arms = [Arm(schedule="uniform", segments=1)]
        arms += [*(Arm(schedule=spacing, segments=segments) for spacing in spacings), default]
        cases = [
            self.case("market", size, arms),
            self.case("sine", size, arms, compared.sine_dimension),
            self.case(
                "svi", size, arms, compared.svi_dimension, sign="standard", variant="standard"
            ),
        ]
        yield self.job("schedules", "all", compared.repetitions, cases)

    def user(self, rows: int) -> Iterator[Job]:
        user, key = self._settings.experiment.user, "experiment.user"
        pair = [*_pair(user.schedule, user.fraction, rows, key), Arm(schedule="default")]
        for name, arms in (("table", pair), ("sweep", _sweep(user.schedule, user, rows, key))):
            cases = [self.case("user", rows, arms)]
            yield self.job(f"user_{name}", "user", user.repetitions, cases)

    def case(
        self, problem: ProblemName, samples: int, arms: list[Arm], n: int = 0, **more: Any
    ) -> Case:
        problems = self._settings.problem
        n = {"market": len(problems.market.weights), "user": len(problems.user.x0 or ())}.get(
            problem, n
        )
        more.setdefault("settings", getattr(problems, problem))
        return Case(problem=problem, n=n, samples=samples, arms=arms, **more)

    def job(
        self, experiment: str, name: str, repetitions: int, cases: list[Case], **more: Any
    ) -> Job:
        settings = self._settings
        used = {kind for case in cases for arm in case.arms for kind in (arm.method, arm.schedule)}
        for kind, section in (*settings.solver, *settings.schedule):
            more.setdefault(kind, section if kind in used else None)
        return Job(
            experiment=experiment,
            name=name,
            seed=settings.seed,
            tol=settings.tol,
            repetitions=repetitions,
            cases=cases,
            **more,
        )

    def _sine(self, n: int, levels: int, both: bool = True) -> Case:
        arms = [Arm(schedule="harmonic", segments=levels)]
        if both:
            arms.append(Arm(schedule="harmonic", segments=levels, method="simplicial"))
        return self.case("sine", self._settings.schedule.harmonic.batch * levels, arms, n)

    def _svi_job(
        self,
        experiment: str,
        name: str,
        runs: SviRuns,
        sign: str,
        dimensions: list[int],
        arms: dict[int, list[Arm]],
    ) -> Job:
        cases = [
            self.case("svi", size, arms[size], n, sign=sign, variant=sign)
            for n in dimensions
            for size in runs.samples
        ]
        return self.job(experiment, name, runs.repetitions, cases)
