"""The mathematics of point processes and availability. Nothing here knows of the language."""
