"""A model with its options and its cells, and one class for each method."""

from efuq.problem.problem import Problem

__all__ = ["Problem"]
