"""The engines behind `exact`: results by numerical analysis, with no random numbers."""
