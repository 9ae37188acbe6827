"""Time efuq against other solvers at equal error. Run `python -m benchmarks`."""
