"""Module paths of version 0.1.0, which its pickles and its `grsaa init` folders still name."""

import sys
from types import ModuleType

from grsaa.integrand import Function
from grsaa.multipliers import Multipliers
from grsaa.sampling.evaluator import chunk_rows
from grsaa.sets.constraints import feasible_region

_MOVED: dict[str, dict[str, object]] = {
    "grsaa.constraints": {"feasible_region": feasible_region},
    "grsaa.model": {"Function": Function, "chunk_rows": chunk_rows},
    "grsaa.region": {"Multipliers": Multipliers},
}

for path, names in _MOVED.items():
    module = sys.modules[path] = ModuleType(path, __doc__)
    vars(module).update(names)
    setattr(sys.modules["grsaa"], path.removeprefix("grsaa."), module)
