"""One module for each solver. Its `prepare(case)` returns a `Solve` for each method to try."""
