"""From the results of the core to layers and files."""
