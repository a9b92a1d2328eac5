"""Turns the fault-tree files of other tools, Open-PSA and Galileo, into script text."""
