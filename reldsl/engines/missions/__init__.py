"""Missions of phases, and systems whose components age at a speed that follows its clock."""
