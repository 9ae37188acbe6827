"""What every layer uses: types, errors, options, limits, counts of work and threads."""
