"""Graphs whose answers are known."""

#: Most people want companions.
OPEN = {"jealousy.openness_mean": 2, "population.prehistory": 50}
