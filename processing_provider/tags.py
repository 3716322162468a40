"""The words by which the toolbox's search box finds an algorithm."""

from __future__ import annotations

from collections.abc import Callable

from ..algorithms.language.rules import ENGLISH
from ..algorithms.words import speaking


def tags_from(*sources: Callable[[], str]) -> list[str]:
    """Each gives terms with commas between. English ones are kept too: the manual uses them."""
    own = [source() for source in sources]
    with speaking(ENGLISH):
        english = [source() for source in sources]
    terms = (term.strip() for text in own + english for term in text.split(","))
    return list(dict.fromkeys(filter(None, terms)))
