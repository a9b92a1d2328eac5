"""The exact distribution of a system's lifetime, its moments and its causes of failure."""
