"""Logit equilibria of random competitive games, which the paper does not have."""
