"""The languages: their numbers and plurals, and their catalogues. `words.py` is the way in."""
