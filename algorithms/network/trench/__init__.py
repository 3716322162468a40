"""Trees that are paid for once, however many use them."""
