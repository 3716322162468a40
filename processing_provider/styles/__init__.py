"""How outputs look: a file for each kind of layer."""
