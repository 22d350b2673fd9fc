"""Time grsaa beside its peers, on the same functions, samples and starts."""

from validation.speed.command import declare, run

__all__ = ["declare", "run"]
