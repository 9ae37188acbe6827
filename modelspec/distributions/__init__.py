"""Distributions of varied values: the families, their recurrences, and how users write them."""
