"""How a solve ended."""

from enum import Enum


class Status(Enum):
    """Why `solve` returned. Only `SOLVED` is a success.

    Attributes:
        SOLVED: x is a root.
        NO_ROOT_FOUND: Every method failed, and there may be no root; or the search was cut short,
            as the message then says.
        NO_FEASIBLE_POINT: No point was found that meets the nonlinear constraints. x is the
            nearest, and the message names those that it misses. If they are smooth and convex,
            there is none.
        FADING_RESIDUAL: The root is at infinity. The residual only dies away as x runs off, so
            there is no success however small it is.
        PRECISION_LIMIT: x is a root as far as rounding or jumps allow, but the residual is above
            the `tol` that was given.
        UNDEFINED: f is NaN or infinite wherever it was needed, or x is on a pole.
        PATH_LOST: The path of a given schedule could not be followed.
        PATH_DIVERGED: That path ran off to infinity.
        LEVEL_REACHED: The simplicial method reached its last level short of a root.
        ITERATION_LIMIT: The limit on steps or pivots was reached.
        EVALUATION_LIMIT: `max_evaluations` was reached.
        TIME_LIMIT: `max_seconds` was reached.
        SAMPLE_LIMIT: x solves the rows drawn, but `max_samples` came while a reason to draw more
            remained.
        STOPPED: The callback stopped the run.
    """

    SOLVED = "solved"
    NO_ROOT_FOUND = "no_root_found"
    NO_FEASIBLE_POINT = "no_feasible_point"
    FADING_RESIDUAL = "fading_residual"
    PRECISION_LIMIT = "precision_limit"
    UNDEFINED = "undefined"
    PATH_LOST = "path_lost"
    PATH_DIVERGED = "path_diverged"
    LEVEL_REACHED = "level_reached"
    ITERATION_LIMIT = "iteration_limit"
    EVALUATION_LIMIT = "evaluation_limit"
    TIME_LIMIT = "time_limit"
    SAMPLE_LIMIT = "sample_limit"
    STOPPED = "stopped"

    @property
    def advice(self) -> str:
        """What happened, and what to try next."""
        return _ADVICE[self]

    @property
    def advice_on_a_given_point(self) -> str:
        """Why `verify` refused a point."""
        return _REFUSALS.get(self, self.advice)

    @property
    def advice_if_cut_short(self) -> str:
        """The `advice` for a search whose budget ran out before its methods did."""
        found = self.advice if self is Status.FADING_RESIDUAL else "No root was found."
        return (
            f"{found} The search was cut short, so there may still be a root: give "
            "max_evaluations to search for longer, or try another x0."
        )


LIMITS = (Status.ITERATION_LIMIT, Status.EVALUATION_LIMIT, Status.TIME_LIMIT)

_REFUSALS = {
    Status.NO_ROOT_FOUND: "x is not a root, or too far from one. solve may find one from there.",
    Status.FADING_RESIDUAL: "x is not a root: the residual has only faded, and goes on fading.",
    Status.UNDEFINED: "x is not a root: f is NaN or infinite there, or has a pole.",
}
_ADVICE = {
    Status.SOLVED: "The residual on all samples is within tol.",
    Status.NO_ROOT_FOUND: (
        "No root was found, and there may be none. Check the equations, or try another x0 or "
        "bounds."
    ),
    Status.NO_FEASIBLE_POINT: (
        "No point was found that meets the constraints. If they are smooth and convex, there is "
        "none; if not, try an x0 that meets them."
    ),
    Status.FADING_RESIDUAL: (
        "No root was found: the residual only fades as x runs away, as with separable data in "
        "a logistic regression. Add bounds or a penalty."
    ),
    Status.PRECISION_LIMIT: (
        "x no longer moves, but rounding or the jumps of single rows keep the residual above tol. "
        "Raise tol, or leave it out."
    ),
    Status.UNDEFINED: (
        "f is NaN or infinite where the method needs it. Start where f is defined for every "
        "sample, or give bounds."
    ),
    Status.PATH_LOST: (
        "The path could not be followed to a root. Try without a schedule, from another x0, "
        "or with a small alpha."
    ),
    Status.PATH_DIVERGED: (
        "The path runs off to infinity. Try without a schedule, with the opposite sign of f, "
        "or with bounds."
    ),
    Status.LEVEL_REACHED: (
        "The simplicial method reached its last level, whose grid and t leave the residual "
        "above tol. Use more levels or raise tol."
    ),
    Status.ITERATION_LIMIT: "The limit on steps or pivots was reached. Raise it, or restart at x.",
    Status.EVALUATION_LIMIT: "max_evaluations was reached. Raise it, or restart at x.",
    Status.TIME_LIMIT: "max_seconds was reached. Raise it, or restart at x.",
    Status.SAMPLE_LIMIT: (
        "x solves the samples drawn, but max_samples came before a standard error that meets "
        "target_stderr and can be trusted. Raise max_samples or the target."
    ),
    Status.STOPPED: "The callback stopped the run.",
}
