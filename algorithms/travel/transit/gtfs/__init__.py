"""Reading GTFS feeds. None of this imports numba, so that a dialog can check a feed."""
