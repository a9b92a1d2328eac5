"""Name resolution: what each name in a script refers to."""
