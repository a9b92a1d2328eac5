"""The variate generators that `method=` chooses in place of inversion."""
