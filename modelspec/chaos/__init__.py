"""Distributions of varied parameters, and the polynomial bases that belong to them."""
