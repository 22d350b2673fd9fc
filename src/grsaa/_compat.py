"""Private names of earlier releases, which their pickles and `grsaa init` folders still name."""

import sys
from importlib import import_module
from operator import attrgetter
from types import ModuleType

from grsaa.core.sets.region import Region
from grsaa.core.thresholds import MAX_DENSE_UNKNOWNS
from grsaa.homotopy.options import SimplicialOptions

# For each old module, those that now have its names.
_MOVED = {
    "arrays": ["core.arrays"],
    "attempts": ["core.monitor"],
    "constraints": ["core.sets.constraints"],
    "integrand": ["core.integrand"],
    "margins": ["inference.margins"],
    "mean_constraint": ["core.sets.constraints"],
    "model": ["core.integrand", "core.sampling.evaluator"],
    "multipliers": ["core.sets.region"],
    "options": ["homotopy.options"],
    "path": ["core.path"],
    "problem": ["api.problem"],
    "region": ["core.sets.region"],
    "result": ["api.result"],
    "sampling": [],
    "sampling.evaluator": ["core.sampling.evaluator"],
    "sampling.rows": ["core.sampling.rows"],
    "sampling.samples": ["core.sampling.samples"],
    "sampling.sources": ["core.sampling.sources"],
    "schedule": ["homotopy.schedule"],
    "sets": [],
    "sets.constraints": ["core.sets.constraints"],
    "solver": ["api.solver"],
    "status": ["core.status"],
}
_RENAMED_IN_REGION = {
    "is_free": "is_unconstrained",
    "pinned": "is_equality",
    "residual": "residual_norm",
    "unmet": "natural_residual",
}

for old, homes in _MOVED.items():
    alias = sys.modules[f"grsaa.{old}"] = ModuleType(f"grsaa.{old}", __doc__)
    for home in homes:
        names = vars(import_module(f"grsaa.{home}"))
        vars(alias).update({name: names[name] for name in names if not name.startswith("__")})
    parent, _, child = alias.__name__.rpartition(".")
    setattr(sys.modules[parent], child, alias)

vars(sys.modules["grsaa.solver"])["MAX_UNKNOWNS"] = MAX_DENSE_UNKNOWNS


def _check_simplicial_size(n: int, levels: int, refinement: int) -> None:
    SimplicialOptions(refinement=refinement).check_size(n, levels)


vars(sys.modules["grsaa.options"])["check_simplicial_size"] = _check_simplicial_size

for old, new in _RENAMED_IN_REGION.items():
    setattr(Region, old, property(attrgetter(new)))
