"""Travel across country: over friction, and round barriers."""
