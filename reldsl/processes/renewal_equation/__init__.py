"""Solves the renewal equation numerically. Start at `solver.py`."""
