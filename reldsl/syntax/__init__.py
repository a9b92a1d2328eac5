"""Parses and formats scripts. Nothing here imports NumPy."""
