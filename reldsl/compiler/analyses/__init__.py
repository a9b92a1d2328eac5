"""Compiles the analysis statements: their targets, their options, and what is refused."""
