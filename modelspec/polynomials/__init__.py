"""Orthonormal polynomial bases, with their Gauss grids and product tensors."""
