"""Where facilities should go."""
