"""Testing the law that facility density goes as population density to the 2/3."""
