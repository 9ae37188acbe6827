"""Weighted populations of cells, and the ways to draw them."""
