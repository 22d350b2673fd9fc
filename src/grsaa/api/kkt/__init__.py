"""Curved constraints: a door that hands the core their Karush–Kuhn–Tucker system."""
