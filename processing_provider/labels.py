"""Putting the dialog's labels in messages, which are written with the parameters' names.

A message keeps the user's own text between quotes, where nothing is changed, unless it is a path.
"""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Iterator, Mapping

from .text import tr

# Not part of a longer word, a path or a file's name. Chinese puts no space around a Latin word.
NAME = re.compile(r"(?<![A-Za-z0-9_/\\.=-])[A-Z][A-Z_]+(?![A-Za-z0-9_/\\=]|[.-]\w)")
# It is a parameter's name, but also the usual word for what every layer has.
_PLAIN_WORDS = {"CRS"}
# A remark such as "(δ, 0 to 1)". A unit, such as "(km)", has no comma.
_REMARK = re.compile(r"\s*[(\uff08][^()]*[,\uff0c\u3001][^()]*[)\uff09]$")
# An apostrophe inside a word is neither. A translator may choose the language's own quotes.
_QUOTE = re.compile(r"(?P<opens>(?<![^\s(\[])'(?=\S))|'(?![A-Za-z\u00c0-\u024f])")
_OTHER_QUOTES = re.compile(r"\"[^\"]*\"|«[^«»]*»|„[^“”]*[“”]|“[^”]*”|「[^」]*」")
_EXPLAINED = re.compile(r"\(([A-Z][A-Z_]+)\)")
_FULL_STOP = re.compile(r"\. +(?![a-z])")


def labelled(message: str, labels: Mapping[str, str], paths: Iterable[str] = ()) -> str:
    """Each name among `labels` becomes its label, with the name after it the first time."""
    kept = _between_quotes(message)
    for path in set(paths) - set(labels):
        kept += [found.span() for found in re.finditer(re.escape(path), message)]
    named = set()

    def label(found: re.Match[str]) -> str:
        name = found.group()
        start, end = found.span()
        is_users = any(low <= start and end <= high for low, high in kept)
        # As in "give a study area (AREA)", where the sentence has the words already.
        is_explained = message[start - 1 : end + 1] in (f"({name})", f"\uff08{name}\uff09")
        if name not in labels or name in _PLAIN_WORDS or is_users or is_explained:
            return name
        form = tr("“{label}”") if name in named else tr("“{label}” ({name})")
        named.add(name)
        return form.format(label=_REMARK.sub("", labels[name]), name=name)

    return NAME.sub(label, message)


def without_advice(message: str, names: Container[str]) -> str:
    """A labelled message for a reader who has no dialog.

    After its first sentence, those that name a parameter tell the analyst what to change.
    """
    kept = _between_quotes(message)

    def is_ours(found: re.Match[str]) -> bool:
        return not any(low <= found.start() < high for low, high in kept)

    named = [own for own in _EXPLAINED.finditer(message) if own[1] in names and is_ours(own)]
    starts = [0, *(own.end() for own in _FULL_STOP.finditer(message) if is_ours(own))]
    sentences = [
        message[start:end]
        for start, end in zip(starts, [*starts[1:], len(message)])
        if not (start and any(start <= own.start() < end for own in named))
    ]
    return "".join(sentences).rstrip()


def _between_quotes(message: str) -> list[tuple[int, int]]:
    return [*_quoted(message), *(found.span() for found in _OTHER_QUOTES.finditer(message))]


def _quoted(message: str) -> Iterator[tuple[int, int]]:
    """A span runs to the last quote before the next one opens, as in 'Farmers' ROADS'."""
    start = end = None
    for quote in _QUOTE.finditer(message):
        if not quote.group("opens"):
            end = None if start is None else quote.end()
        elif start is None:
            start = quote.start()
        elif end is not None:
            yield start, end
            start = quote.start()
            end = None
    if start is not None and end is not None:
        yield start, end
