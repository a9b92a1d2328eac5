"""Integration of a formula in `t`, with errors for one that is negative or undefined."""
