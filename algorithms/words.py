"""Translating the core's messages, which has no Qt to do it."""

from __future__ import annotations

# A front end fills this with translations, by their English text.
catalogue: dict[str, str] = {}


def tr(text: str) -> str:
    """Give it a literal with {} for the values, and format what it returns."""
    return catalogue.get(text, text)
