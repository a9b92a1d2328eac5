"""Fits laws and processes to columns of data."""
