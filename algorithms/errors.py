"""The two ways in which the core stops early."""


class InputError(ValueError):
    """The input cannot give an answer. The message names the cause and the remedy."""


class Cancelled(Exception):
    """The progress callback asked to stop."""
