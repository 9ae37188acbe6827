"""Typed results, and the files that they are saved as."""
