"""Exact lifetimes for many draws of the uncertain values at once, as columns of arrays."""
