"""The largest network accepted. It is checked before the lines are read, and as they are."""

from __future__ import annotations

from ...errors import InputError
from ...runtime.words import tr

# Either takes about 4 GB while the network is built.
MAX_LINES = 8_000_000
MAX_VERTICES = 20_000_000


def check_size(name: str, lines: int, vertices: int = 0) -> None:
    if lines > MAX_LINES or vertices > MAX_VERTICES:
        raise InputError(
            tr(
                "Layer '{}' is over the limit for roads, of {:,} lines and {:,} vertices; clip it "
                "to the region, or leave out its minor roads."
            ).format(name, MAX_LINES, MAX_VERTICES)
        )
