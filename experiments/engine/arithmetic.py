"""The same rounding on every x86-64 processor with AVX2, and so the same counts.

Each library picks the widest instructions that it finds, which changes the order of its sums, and
the last digit of a sum can decide whether a step is accepted. The C library's functions need no
pin: glibc has one version of each for all these processors.
"""

import os
from functools import cache
from importlib import metadata
from pathlib import Path

# The level x86-64-v3, as Linux names its features.
_NEEDED = {"avx", "avx2", "bmi1", "bmi2", "f16c", "fma", "abm", "movbe", "xsave"}
_BEFORE_NUMPY_2_4 = "SSSE3 SSE41 POPCNT SSE42 AVX F16C FMA3 AVX2"
# More threads would split the sums otherwise, and idle ones would count as CPU time.
_ON_ANY_PROCESSOR = {"OPENBLAS_NUM_THREADS": "1"}

# Variables that go together. One that is None is left unset.
Choice = dict[str, str | None]


def pin() -> None:
    """Before NumPy, SciPy or Numba is imported. A choice that the user has made is left alone."""
    for choice in _choices():
        if _own(choice):
            continue
        for name, value in choice.items():
            if value is not None and (name in _ON_ANY_PROCESSOR or _NEEDED.issubset(_features())):
                os.environ[name] = value
            elif _features():  # a cluster's older node inherits the pins of a newer one
                os.environ.pop(name, None)


def in_force() -> dict[str, str]:
    return {name: os.environ[name] for c in _choices() for name in c if name in os.environ}


def own_settings() -> dict[str, str]:
    """The variables with which the user overrules the pins."""
    return {name: value for choice in _choices() for name, value in _own(choice).items()}


def is_pinned() -> bool:
    return _NEEDED.issubset(_features()) and not own_settings()


def describe() -> str:
    if own := own_settings():
        return f"set by your own {', '.join(own)}"
    return "pinned to AVX2" if is_pinned() else "not pinned, for want of Linux or AVX2"


def processor_facts() -> dict[str, str]:
    """What Linux says of the first core. Elsewhere, nothing."""
    try:
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
    except OSError:
        return {}
    lines = (line.partition(":") for line in first.splitlines())
    return {key.strip(): value.strip() for key, _, value in lines}


def _own(choice: Choice) -> dict[str, str]:
    return {
        name: os.environ[name] for name, ours in choice.items() if os.getenv(name, ours) != ours
    }


@cache
def _choices() -> list[Choice]:
    is_recent = tuple(map(int, metadata.version("numpy").split(".")[:2])) >= (2, 4)
    return [
        # With no features named, Numba would add those of this processor.
        {"NUMBA_CPU_NAME": "x86-64-v3", "NUMBA_CPU_FEATURES": ""},
        {
            "NPY_ENABLE_CPU_FEATURES": "X86_V3" if is_recent else _BEFORE_NUMPY_2_4,
            "NPY_DISABLE_CPU_FEATURES": None,
        },
        {"OPENBLAS_CORETYPE": "Haswell"},
        {**_ON_ANY_PROCESSOR},
    ]


@cache
def _features() -> list[str]:
    return processor_facts().get("flags", "").split()
