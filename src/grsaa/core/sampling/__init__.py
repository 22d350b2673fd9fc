"""Rows, sweeps and means. Nothing outside this folder calls the user's f."""
