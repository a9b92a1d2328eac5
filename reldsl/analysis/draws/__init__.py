"""Repeats an analysis for draws of its `uncertain` values and fitted parameters."""
