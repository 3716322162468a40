"""From a population layer to people in the working plane."""
