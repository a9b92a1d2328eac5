"""Gates with `not` or `xor`, which can cease to hold: their probability at given times."""
