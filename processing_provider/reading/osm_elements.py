"""Signals, barriers and turn restrictions, straight from an OpenStreetMap file.

GDAL gives a relation's members without their roles, so it cannot say which way a turn is banned.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

# What a damaged file can raise.
ERRORS = (OSError, ValueError, KeyError, IndexError, TypeError, zlib.error, expat.ExpatError)
# The format's own limit on a block, packed or not.
_MOST_BYTES = 32 << 20
_KINDS = ("node", "way", "relation")
_NODES, _DENSE_NODES, _RELATIONS = 1, 2, 4


class OsmRelation(NamedTuple):
    """Members are rows of (role, kind, id)."""

    tags: dict[str, str]
    members: list[tuple[str, str, int]]


class OsmNode(NamedTuple):
    lon: float
    lat: float
    tags: dict[str, str]


def is_control(tags: dict[str, str]) -> bool:
    return "barrier" in tags or tags.get("highway") == "traffic_signals"


def is_restriction(tags: dict[str, str]) -> bool:
    return tags.get("type", "").partition(":")[0] == "restriction"


def read_elements(
    path: str, check: Callable[[], None]
) -> tuple[list[OsmRelation], dict[int, OsmNode]]:
    """The restrictions; and by id, the signals, the barriers and the restrictions' nodes."""
    is_packed = path.lower().endswith(".pbf")
    relations = list(_pbf_relations(path, check)) if is_packed else _xml(path, set(), check)[0]
    wanted = {ref for own in relations for _, kind, ref in own.members if kind == "node"}
    nodes = dict(_pbf_nodes(path, wanted, check)) if is_packed else _xml(path, wanted, check)[1]
    return relations, nodes


def _xml(
    path: str, wanted: set[int], check: Callable[[], None]
) -> tuple[list[OsmRelation], dict[int, OsmNode]]:
    relations, nodes = [], {}
    element: dict[str, str] = {}
    tags: dict[str, str] = {}
    members: list[tuple[str, str, int]] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal element
        if name == "tag":
            tags[attributes["k"]] = attributes["v"]
        elif name == "member":
            members.append((attributes.get("role", ""), attributes["type"], int(attributes["ref"])))
        elif name in _KINDS:
            element = attributes
            tags.clear()
            members.clear()

    def end(name: str) -> None:
        if name == "relation" and is_restriction(tags) and element.get("action") != "delete":
            relations.append(OsmRelation(dict(tags), list(members)))
        elif name == "node" and "lon" in element:
            ref = int(element["id"])
            if ref in wanted or is_control(tags):
                nodes[ref] = OsmNode(float(element["lon"]), float(element["lat"]), dict(tags))

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.EndElementHandler = end
    with open(path, "rb") as file:
        while chunk := file.read(1 << 20):
            check()
            parser.Parse(chunk)
    return relations, nodes


def _pbf_relations(path: str, check: Callable[[], None]) -> Iterator[OsmRelation]:
    for block, group in _groups(path, (_RELATIONS,), check):
        if b"restriction" not in bytes(block[1]):
            continue
        words = _words(block)
        for _, message in _fields(group):
            relation = dict(_fields(message))
            tags = _tags(relation, words)
            if is_restriction(tags):
                roles, steps, kinds = (_few(relation.get(field, b"")) for field in (8, 9, 10))
                refs = np.cumsum(_signed(np.array(steps, np.int64))).tolist()
                members = zip((words[k] for k in roles), (_KINDS[k] for k in kinds), refs)
                yield OsmRelation(tags, list(members))


def _pbf_nodes(
    path: str, wanted: set[int], check: Callable[[], None]
) -> Iterator[tuple[int, OsmNode]]:
    refs = np.array(sorted(wanted), np.int64)
    for block, group in _groups(path, (_NODES, _DENSE_NODES), check):
        words = _words(block)
        for field, message in _fields(group):
            node = dict(_fields(message))
            if field == _DENSE_NODES:
                found = _dense(node, words, refs)
            else:
                found = [(*(_signed(node[k]) for k in (1, 9, 8)), _tags(node, words))]
            for ref, x, y, tags in found:
                if ref in wanted or is_control(tags):
                    unit = block.get(17, 100)
                    lon, lat = (_wrapped(block.get(k, 0)) + unit * n for k, n in ((20, x), (19, y)))
                    yield ref, OsmNode(lon / 1e9, lat / 1e9, tags)


def _dense(node: dict[int, Any], words: list[str], wanted: np.ndarray) -> list[Any]:
    """Rows of (id, x, y, tags), for the wanted nodes and any that may be controls."""
    ref, x, y = (np.cumsum(_signed(_many(node.get(field, b"")))) for field in (1, 9, 8))
    # Each node's keys and values alternate, and end with a 0.
    packed = _many(node[10]) if len(node.get(10, b"")) else np.zeros(len(ref), np.int64)
    ends = np.flatnonzero(packed == 0)
    if len(ends) != len(ref):  # an empty value is 0 too
        ends, at = np.empty(len(ref), np.int64), 0
        for row in range(len(ref)):
            while packed[at]:
                at += 2
            ends[row], at = at, at + 1
    marks = [k for k, word in enumerate(words) if word in ("barrier", "traffic_signals")]
    rows = np.searchsorted(ends, np.flatnonzero(np.isin(packed, marks)))
    found = []
    for row in np.union1d(rows, np.flatnonzero(np.isin(ref, wanted))).tolist():
        own = [words[k] for k in packed[ends[row - 1] + 1 if row else 0 : ends[row]]]
        found.append((int(ref[row]), int(x[row]), int(y[row]), dict(zip(own[::2], own[1::2]))))
    return found


def _groups(
    path: str, kinds: tuple[int, ...], check: Callable[[], None]
) -> Iterator[tuple[dict[int, Any], Any]]:
    """Each group of elements of these kinds, with the fields of its block."""
    with open(path, "rb") as file:
        while size := int.from_bytes(file.read(4), "big"):
            check()
            header = dict(_fields(file.read(min(size, _MOST_BYTES))))
            blob = dict(_fields(file.read(min(header[3], _MOST_BYTES))))
            if header[1] != b"OSMData":
                continue
            data = blob[1] if 1 in blob else zlib.decompressobj().decompress(blob[3], _MOST_BYTES)
            block = list(_fields(data))
            for field, group in block:
                if field == 2 and len(group) and group[0] >> 3 in kinds:
                    yield dict(block), group


def _words(block: dict[int, Any]) -> list[str]:
    return [str(word, "utf-8", "replace") for _, word in _fields(block[1])]


def _tags(element: dict[int, Any], words: list[str]) -> dict[str, str]:
    keys, values = (_few(element.get(field, b"")) for field in (2, 3))
    return {words[key]: words[value] for key, value in zip(keys, values)}


def _fields(message: Any) -> Iterator[tuple[int, Any]]:
    """Of a protocol buffer: each one's number, and its integer or its bytes."""
    message, at = memoryview(message), 0
    while at < len(message):
        key, at = _varint(message, at)
        value, at = _varint(message, at)
        if key & 7 == 2:
            yield key >> 3, message[at : at + value]
            at += value
        elif key & 7 == 0:
            yield key >> 3, value
        else:
            raise ValueError("a kind of field that the format does not have")


def _varint(data: Any, at: int) -> tuple[int, int]:
    value = shift = 0
    while data[at] & 0x80:
        value |= (data[at] & 0x7F) << shift
        shift += 7
        at += 1
    return value | data[at] << shift, at + 1


def _few(data: Any) -> list[int]:
    values, at = [], 0
    while at < len(data):
        value, at = _varint(data, at)
        values.append(value)
    return values


def _many(data: Any) -> np.ndarray:
    """As `_few`, but quick for thousands."""
    if not len(data):
        return np.empty(0, np.int64)
    byte = np.frombuffer(data, np.uint8).astype(np.int64)
    first = np.append(0, np.flatnonzero(byte[:-1] < 0x80) + 1)
    place = np.arange(len(byte), dtype=np.int64) - first.repeat(np.diff(first, append=len(byte)))
    return np.add.reduceat((byte & 0x7F) << 7 * place, first)


def _signed(zigzag: Any) -> Any:
    return (zigzag >> 1) ^ -(zigzag & 1)


def _wrapped(value: int) -> int:
    return value - (value >> 63 << 64)
