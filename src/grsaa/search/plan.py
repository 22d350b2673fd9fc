"""The plan. To try another way of searching, write one file in `methods/` and list it here."""

from grsaa.homotopy.options import PathSettings
from grsaa.search.methods.affine import AFFINE, EXACT_SLOPES
from grsaa.search.methods.anderson import ANDERSON
from grsaa.search.methods.cutting_planes import CUTTING_PLANES
from grsaa.search.methods.gauss_seidel import GAUSS_SEIDEL
from grsaa.search.methods.homotopy import sure_homotopy, unsure_homotopy
from grsaa.search.methods.levenberg_marquardt import LEVENBERG_MARQUARDT
from grsaa.search.methods.mehrotra import MEHROTRA, MEHROTRA_FIRST, MEHROTRA_IF_SINGULAR
from grsaa.search.methods.method import Method
from grsaa.search.methods.restarts import NEWTON, RESTARTS
from grsaa.search.methods.smoothed_slopes import SMOOTHED_SLOPES

PLAN_FOR_JUMPS = [CUTTING_PLANES, SMOOTHED_SLOPES]


def default_plan(settings: PathSettings) -> list[Method]:
    return [
        AFFINE,
        ANDERSON,
        NEWTON,
        MEHROTRA_FIRST,
        MEHROTRA_IF_SINGULAR,
        EXACT_SLOPES,
        RESTARTS,
        GAUSS_SEIDEL,
        sure_homotopy(settings),
        unsure_homotopy(settings),
        MEHROTRA,
        LEVENBERG_MARQUARDT,
    ]
