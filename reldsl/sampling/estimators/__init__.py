"""Estimators: sums that merge by adding, and the estimates and intervals made from them."""
