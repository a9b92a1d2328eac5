"""Compiles a syntax tree to a checked model: names, types, units and built-ins."""
