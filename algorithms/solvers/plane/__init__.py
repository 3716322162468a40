"""The solver for the mean straight-line trip."""
