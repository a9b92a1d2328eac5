"""Structure functions: flattening, modules, decision diagrams, cut sets and importance."""
