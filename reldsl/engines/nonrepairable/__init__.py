"""Simulates lifetimes without repair on NumPy arrays, a chunk of runs at once."""
