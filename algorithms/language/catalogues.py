"""Reading translations from gettext's PO files, as they are. Nothing is compiled."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "resources" / "i18n"

_QUOTED = r'"[^\n]*"'
_FIELD = re.compile(
    rf"^(msgctxt|msgid|msgstr)((?:\s*{_QUOTED})+)|^#,.*\b(fuzzy)\b|^(#~)", re.MULTILINE
)
_ESCAPES = {"n": "\n", "t": "\t"}


@dataclass(frozen=True)
class Entry:
    """`meaning` tells apart the same English words. One that `is_fuzzy` awaits a translator."""

    english: str
    meaning: str = ""
    translation: str = ""
    is_fuzzy: bool = False


@cache
def catalogue(code: str) -> dict[tuple[str, str], str]:
    """The translations that are fit for use, by their English and its meaning."""
    return {
        (entry.english, entry.meaning): entry.translation
        for entry in read_entries(path_of(code))
        if entry.english and entry.translation and not entry.is_fuzzy
    }


def path_of(code: str) -> Path:
    return FOLDER / f"{code}.po"


def read_entries(path: Path) -> list[Entry]:
    """A file that is absent has none. The header is the one with no English."""
    try:
        text = _decoded(path.read_bytes())
    except OSError:
        return []
    entries = []
    fields: dict[str, str] = {}
    for name, quoted, fuzzy, obsolete in _FIELD.findall(text):
        if obsolete:
            # Its fuzzy mark is not commented out with it, and must not pass to the next entry.
            fields = {}
            continue
        fields[name or fuzzy] = _unquoted(quoted)
        if name == "msgstr":
            english, meaning = fields.get("msgid", ""), fields.get("msgctxt", "")
            entries.append(Entry(english, meaning, fields["msgstr"], "fuzzy" in fields))
            fields = {}
    return entries


def _decoded(data: bytes) -> str:
    """Besides UTF-8, Notepad offers "Unicode" and "ANSI"."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def _unquoted(lines: str) -> str:
    text = "".join(line[1:-1] for line in re.findall(_QUOTED, lines))
    if "\\" not in text:
        return text
    return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), text)
