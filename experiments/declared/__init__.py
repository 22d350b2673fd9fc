"""An experiment that its config declares, with a `_target_` for the problem."""
