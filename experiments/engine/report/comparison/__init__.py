"""Finished variants, side by side."""
