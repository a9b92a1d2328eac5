"""Declares the options of analyses, the measures and the kinds of plot, each in one place.

The parser reads these declarations, so nothing here may import NumPy.
"""
