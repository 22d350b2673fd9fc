"""The user's problem beside its KKT system, which is tuned to the point at hand."""

from dataclasses import replace

import numpy as np

from grsaa.api.call import Call
from grsaa.api.dispatch import MethodChoice, check_assumptions
from grsaa.api.kkt.constraint import Constraint, Numbering, name_of
from grsaa.api.kkt.multipliers import natural_scales
from grsaa.api.kkt.review import Severity, gradient_fault
from grsaa.api.kkt.system import KKT, Sides
from grsaa.core.arrays import Array
from grsaa.core.sampling.assumptions import check_jacobian
from grsaa.core.sampling.caller import Caller
from grsaa.core.sampling.evaluator import Evaluator, Note, NoteKind, Traits
from grsaa.core.sampling.precision import nudged_inward
from grsaa.core.sampling.rows import Dataset
from grsaa.core.sets.constraints import is_nonlinear, with_multipliers
from grsaa.core.task import Task
from grsaa.core.thresholds import MAX_DENSE_UNKNOWNS


class Reduction:
    """`task` is the last that was opened, and `plain` is that of f alone, for checking it."""

    def __init__(self, call: Call, start: Array) -> None:
        self._call, self.n, self.rows = call, len(start), call.rows
        without_workers = Evaluator(call.caller, call.rows, call.monitor)
        self.plain = Task(without_workers, call.region, start, call.tol, call.labels)
        probe = self.plain.evaluator.probe
        self._probe = probe if probe.weights is None else probe.take(np.flatnonzero(probe.weights))
        x = self._off_zero(start)
        constraints = tuple(
            Constraint.of(name_of(k), one, call.caller, call.region, x, self._probe)
            for k, one in enumerate(call.constraints)
            if is_nonlinear(one)
        )
        sides = Sides.of(constraints)
        if (size := self.n + len(sides.row)) > MAX_DENSE_UNKNOWNS:
            raise ValueError(
                f"x0 and the limits of nonlinear constraints make {size} unknowns; the limit is "
                f"{MAX_DENSE_UNKNOWNS}"
            )
        self.kkt = KKT(call.caller, constraints, sides, np.ones(len(sides.row)))
        self.numbering = Numbering.of(call.constraints, constraints)
        self._traits = Traits.untested(self.plain.scale.padded(size))
        self._traits.notes = self.plain.evaluator.traits.notes
        self._traits.subject = "f's or a MeanConstraint's value"
        self.open(start)

    @property
    def has_means(self) -> bool:
        return any(constraint.formula.is_mean for constraint in self.kkt.constraints)

    def open(self, x: Array, multipliers: Array | float = 0.0) -> Task:
        """A task for the system as it now is, which starts from there."""
        kkt, call, sides = self.kkt, self._call, self.kkt.sides
        z = np.append(x, multipliers / kkt.scales)
        # A kernel's own Jacobian comes only with its sums, which the system does not take.
        has_jac = self.plain.evaluator.has_jacobian and call.caller.jac is not None
        caller = Caller(kkt, kkt.jacobian if has_jac else None, len(z))
        region = with_multipliers(call.region, np.where(sides.is_equality, -np.inf, 0.0), z)
        labels = [*call.labels, *(f"multiplier of {self.numbering.names[j]}" for j in sides.row)]
        evaluator = call.evaluator(caller, self.rows, self._traits)
        self.task = Task(evaluator, region, z, call.tol, labels)
        return self.task

    def padded(self, choice: MethodChoice) -> MethodChoice:
        """With entries for the multipliers."""
        kkt, drawing = self.kkt, choice.drawing
        if drawing is not None:
            is_mean = kkt.stacked(one.formula.is_mean for one in kkt.constraints)
            exact = self.n + np.flatnonzero(~is_mean[kkt.sides.row])
            drawing = drawing._replace(rule=replace(drawing.rule, exact=tuple(exact.tolist())))
        alpha = np.append(np.broadcast_to(choice.path.alpha, self.n), 0 * kkt.scales)
        return choice._replace(path=choice.path._replace(alpha=alpha), drawing=drawing)

    def check_f(self) -> None:
        """By itself, so that its faults are told in its own terms."""
        check_assumptions(self.plain, self.plain.start, is_start=True)
        self._traits.type_eps = self.plain.evaluator.traits.type_eps
        self._traits.needs_all_rows = self.plain.evaluator.traits.needs_all_rows

    def recheck_jac(self, told: int, x: Array) -> None:
        """If a note after the first `told` blames the system's Jacobian, check jac alone instead.

        The fault may lie in a constraint's gradient.
        """
        notes, plain = self._traits.notes, self.plain
        new = notes[told:]
        if any(note.kind is NoteKind.BAD_JACOBIAN for note in new):
            notes[told:] = [note for note in new if note.kind is not NoteKind.BAD_JACOBIAN]
            plain.monitor.begin("checks of f", len(self._probe)).ended = "done"
            check_jacobian(plain.evaluator, plain.region, x, plain.names)

    def refit(self, x: Array) -> None:
        """Choose the steps of differences for use near x."""
        self.kkt = self._fitted(x)

    def steps_at(self, x: Array) -> Array:
        return self._fitted(x).steps

    def rescale(self, x: Array) -> None:
        """Choose the multipliers' scales for use near x.

        With a `tol` they stay in the user's units, since it applies to them too.
        """
        if self._call.tol is None:
            self.plain.monitor.begin("the multipliers", len(self._probe)).ended = "scaled"
            values = self.plain.evaluator.values(x, self._probe)
            scales = natural_scales(self.kkt, self.plain.region, x, self._probe, values)
            self.kkt = replace(self.kkt, scales=scales)

    def cover(self, multipliers: Array) -> None:
        """Raise the scales to these multipliers, which are then tested beside their own size."""
        if self._call.tol is None:
            sizes = np.maximum(self.kkt.scales, np.abs(multipliers))
            self.kkt = replace(self.kkt, scales=np.exp2(np.ceil(np.log2(sizes))))

    def mend_given_gradients(self, x: Array) -> None:
        """On a few rows, before any work is wasted on a wrong jac."""
        has_jac = self.kkt.stacked(one.formula.jac is not None for one in self.kkt.constraints)
        self.mend_gradients(self._off_zero(x), np.where(has_jac, np.nan, 0.0), self._probe)

    def mend_gradients(self, x: Array, multipliers: Array, rows: Dataset) -> tuple[Severity, str]:
        """Check them at x, given the stacked `multipliers` of `gradient_fault`, and mend them.

        Returns the worst fault, and why differences failed. A wrong jac gets a note instead.
        """
        constraints = list(self.kkt.constraints)
        worst, reasons = Severity.NONE, []
        ends = np.cumsum([len(constraint.lower) for constraint in constraints])
        for k, own in enumerate(np.split(multipliers, ends[:-1])):
            if not own.any():
                continue
            formula = constraints[k].formula
            fresh = constraints[k].refitted(self.plain.region, x, self._probe)
            some = rows if formula.is_mean else self._probe
            fault = gradient_fault(self.task.evaluator, k, fresh, x, some, own)
            constraints[k] = fault.constraint
            worst = max(worst, fault.severity)
            if fault.reason and formula.jac is None:
                reasons.append(fault.reason)
            elif fault.reason:
                self._traits.notes.append(Note(NoteKind.BAD_CONSTRAINT_JACOBIAN, fault.reason))
        self.kkt = replace(self.kkt, constraints=tuple(constraints))
        return worst, " ".join(reasons)

    def undefined(self, x: Array) -> str:
        """A sentence on the first constraint to blame, if a few rows show one."""
        for constraint in self.kkt.constraints:
            parts = constraint.linearised(x, self._probe.batch)
            for kind, part in zip(("value", "gradient"), parts, strict=True):
                if not np.isfinite(part).all():
                    return f"The {kind} of {constraint.formula.name} is not finite at x."
        return ""

    def _fitted(self, x: Array) -> KKT:
        region, x = self.plain.region, self._off_zero(x)
        constraints = tuple(one.refitted(region, x, self._probe) for one in self.kkt.constraints)
        return replace(self.kkt, constraints=constraints)

    def _off_zero(self, x: Array) -> Array:
        """An unknown at zero may hide how a constraint depends on the others."""
        region = self.plain.region
        return np.where(x == 0, nudged_inward(region, x), region.clip(x))
