"""Warnings about scripts that are valid, but most likely do not say what their writer meant."""
