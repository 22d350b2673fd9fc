"""GRSAA beside other methods, on the paper's three problems."""
