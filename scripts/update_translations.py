"""Bring the catalogues in resources/i18n up to the source's messages, and count what is left to do.

A message whose English has changed a little keeps its translation, marked fuzzy. It is shown in
English until a translator takes the mark off.
"""

from __future__ import annotations

import difflib
from collections.abc import Iterator
from dataclasses import replace

from lib.checkout import import_plugin
from lib.messages import Message, messages

import_plugin()

from facility_networks.algorithms.language.catalogues import (  # noqa: E402
    Entry,
    path_of,
    read_entries,
)
from facility_networks.algorithms.language.rules import LANGUAGES, Language  # noqa: E402

# How alike an old and a new English message must be, to be taken for the same one.
ALIKE = 0.7
HEADER = """\
# Facility Networks: {name}. The translations are model-made. See docs/languages.md to correct one.
msgid ""
msgstr ""
"Project-Id-Version: Facility Networks\\n"
"Language: {code}\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=UTF-8\\n"
"Content-Transfer-Encoding: 8bit\\n"
"""


def merged(wanted: dict[Message, list[str]], entries: list[Entry]) -> Iterator[Entry]:
    known = {Message(entry.english, entry.meaning): entry for entry in entries if entry.english}
    outdated = {
        entry.english: entry
        for message, entry in known.items()
        if message not in wanted and entry.translation
    }
    for message in wanted:
        if message in known:
            yield known[message]
        elif alike := difflib.get_close_matches(message.english, outdated, 1, ALIKE):
            yield replace(outdated[alike[0]], **message._asdict(), is_fuzzy=True)
        else:
            yield Entry(*message)


def po_text(language: Language, wanted: dict[Message, list[str]], entries: list[Entry]) -> str:
    blocks = [HEADER.format(name=language.name, code=language.code)]
    for entry in entries:
        lines = [f"#: {wanted[Message(entry.english, entry.meaning)][0]}"]
        if entry.is_fuzzy:
            lines.append("#, fuzzy")
        if entry.meaning:
            lines.append(f"msgctxt {_quoted(entry.meaning)}")
        lines += [f"msgid {_quoted(entry.english)}", f"msgstr {_quoted(entry.translation)}"]
        blocks.append("\n".join(lines) + "\n")
    return "\n".join(blocks)


def _quoted(text: str) -> str:
    escapes = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t"}
    return '"' + "".join(escapes.get(letter, letter) for letter in text) + '"'


def main() -> None:
    wanted = messages()
    for language in LANGUAGES[1:]:
        path = path_of(language.code)
        entries = list(merged(wanted, read_entries(path)))
        path.write_bytes(po_text(language, wanted, entries).encode())
        left = sum(entry.is_fuzzy or not entry.translation for entry in entries)
        print(f"{path.name}: {len(entries):,} messages, of which {left:,} await a translation")


if __name__ == "__main__":
    main()
