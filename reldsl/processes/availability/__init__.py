"""The availability of one maintained component that shares nothing with others."""
