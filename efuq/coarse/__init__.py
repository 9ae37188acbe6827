"""Coarse descriptions of a population: lifting, restriction, and their statistics."""
