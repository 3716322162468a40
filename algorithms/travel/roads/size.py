"""The largest network accepted. It is checked before the lines are read, and as they are."""

from __future__ import annotations

from ...errors import InputError
from ...words import tr

# Either takes 4 to 5 GB while the network is built.
MAX_LINES = 8_000_000
MAX_VERTICES = 20_000_000
# Joins can grow as the square of the lines, so they have a limit of their own.
MAX_JOINS = 5_000_000


def check_size(name: str, lines: int, vertices: int = 0) -> None:
    if lines > MAX_LINES or vertices > MAX_VERTICES:
        raise InputError(
            tr(
                "Layer '{}' is over the limit for roads, of {:,} lines and {:,} vertices; clip it "
                "to the region, or leave out its minor roads."
            ).format(name, MAX_LINES, MAX_VERTICES)
        )


def check_joins(count: int) -> None:
    if count > MAX_JOINS:
        raise InputError(
            tr(
                "The roads would be joined in over {:,} places, which is the limit; lower JOIN_M, "
                "or turn JOIN_CROSSINGS off."
            ).format(MAX_JOINS)
        )
