"""Discrete-event simulation of maintained models. See docs/methods/events.md."""
