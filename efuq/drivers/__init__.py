"""One problem's trajectory, cycle, steady state and statistics, by any method."""
