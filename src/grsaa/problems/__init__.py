"""The paper's three problems in plain NumPy. `grsaa.problems.kernels` has compiled forms."""

from grsaa.problems.market import Market
from grsaa.problems.sine import sine, sine_jacobian
from grsaa.problems.svi import Svi

__all__ = ["Market", "Svi", "sine", "sine_jacobian"]
