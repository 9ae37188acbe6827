"""Run the three methods on one problem, and compare like with like."""
