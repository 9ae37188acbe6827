"""One module a solver. `prepare(case, threads)` returns a `Solve` for each method to try."""
