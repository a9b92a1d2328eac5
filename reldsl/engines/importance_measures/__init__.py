"""Estimates `importance` and `signature` under `simulate`, from random subsets and permutations."""
