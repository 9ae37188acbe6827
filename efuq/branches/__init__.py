"""Continuation of steady states and cycles in a parameter, and their bifurcations."""
