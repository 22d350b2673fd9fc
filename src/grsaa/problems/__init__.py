"""The paper's three problems and a game, in NumPy. `grsaa.problems.kernels` has compiled forms."""

from grsaa.problems.game import Game
from grsaa.problems.market import Market
from grsaa.problems.sine import sine, sine_jacobian
from grsaa.problems.svi import Svi

__all__ = ["Game", "Market", "Svi", "sine", "sine_jacobian"]
