"""Runs a script's analysis statements, and builds their results from the engines' answers."""
