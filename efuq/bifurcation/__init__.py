"""Continuation: the branches of steady states and cycles, and their bifurcations."""
