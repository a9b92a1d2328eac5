"""Exact availability of a system whose components are repaired independently."""
