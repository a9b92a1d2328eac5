"""The methods that answer an analysis: simulation of each kind of model, and exact solution."""
