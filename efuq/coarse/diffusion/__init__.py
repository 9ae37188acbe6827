"""Expansions in coordinates that are learned from the cells' states, and not from what varies."""
