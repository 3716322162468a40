"""The pack, page by page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...reports.pack.content import ColumnKind, Pack, PackMap, PackTable, ZonePage
from ...reports.scene import MapScene
from ...text import tr
from .flow import LEFT, NOTE, WIDTH, PageFlow, heading_height, height_of, text_height
from .grid import GridColumn, PageGrid
from .lettering import ACCENT, QUIET, TINT, Lettering
from .maps import MapLegend, height_with_scale, place_map
from .scenes import GAP, PackScenes

# Seven pages or so, which the plans' tables of one kind share. Nobody reads more on paper.
MOST_ROWS = 300
# But each has about a page.
_FEWEST_ROWS = 40
# Up to so many plans, each has a column of the key figures. With more, each has a row.
_MOST_ABREAST = 4
# The largest in which the title is one line.
_TITLES = [Lettering(points, ACCENT, is_bold=True) for points in (21, 19, 17, 15.5)]
# Larger than the least of those, so that it surely takes the second line that is kept for it.
_LONG_TITLE = _TITLES[-2]
_SUBJECT, _ANSWER = Lettering(9.5, QUIET), Lettering(12.5)
_CAPTION, _WARNING = Lettering(11, ACCENT, is_bold=True), Lettering(9, "#9a3d00")
_HEADLINE = Lettering(19, ACCENT, is_bold=True)
_ASSUMED = Lettering(8.5)
_ABOVE_MAPS = 4.0


def fill_pages(flow: PageFlow, pack: Pack, scenes: PackScenes) -> Iterator[None]:
    """It pauses after each piece, so that the window can answer."""
    _add_opening(flow, pack.title, pack.subject, pack.answer)
    if pack.headline:
        _add_headline(flow, pack.headline)
    rows = [(pack.maps[k : k + 2], scenes.maps[k : k + 2]) for k in range(0, len(pack.maps), 2)]
    for row in rows[:1]:
        _add_maps(flow, *row)
    for table in pack.summary:
        yield from _add_summary(flow, table)
    for remark in pack.remarks:
        flow.text("remark", remark)
    if pack.warnings:
        text = tr("The figures come with {:,} [warning|warnings]: see “{heading}”.")
        flow.text("warned", text.format(len(pack.warnings), heading=tr("Warnings")), _WARNING)
    for row in rows[1:]:
        _add_maps(flow, *row)
        yield
    for name, tables in (("zones", pack.by_zone), ("building", pack.building)):
        for table in tables:
            yield from _add_table(flow, name, table, max(MOST_ROWS // len(tables), _FEWEST_ROWS))
    yield from _add_assumptions(flow, pack)
    for page, scene in zip(pack.zone_pages, scenes.zones):
        yield from _add_zone_page(flow, page, scene, pack.zone_map.title if pack.zone_map else "")


def _add_opening(flow: PageFlow, title: str, subject: str, answer: str, prefix: str = "") -> None:
    look = next((own for own in _TITLES if own.width(title) <= WIDTH), _LONG_TITLE)
    flow.text(f"{prefix}title", title, look)
    flow.text(f"{prefix}subject", subject, _SUBJECT)
    flow.y += 1.5
    flow.text(f"{prefix}answer", answer, _ANSWER, TINT)


def _add_headline(flow: PageFlow, figures: Sequence[tuple[str, str]]) -> None:
    """Large figures abreast, each over its label."""
    width = (WIDTH - GAP * (len(figures) - 1)) / len(figures)
    widest = max(_HEADLINE.width(value) for value, _ in figures)
    look = replace(_HEADLINE, points=_HEADLINE.points * min(1, (width - 1) / widest))
    values = max(height_of(value, look, width) for value, _ in figures)
    labels = max(height_of(label, NOTE, width) for _, label in figures)
    flow.make_room(values + labels)
    for place, (value, label) in enumerate(figures):
        name, x = flow.numbered("headline"), LEFT + place * (width + GAP)
        flow.label(name, value, look, x, flow.y, width)
        flow.label(f"{name} label", label, NOTE, x, flow.y + values, width)
    flow.y += values + labels


def _add_maps(flow: PageFlow, maps: Sequence[PackMap], scenes: Sequence[MapScene]) -> None:
    """Side by side, level with each other."""
    width = (WIDTH - GAP * (len(maps) - 1)) / len(maps)
    legends = _legends(flow, scenes, width)
    titles = max(height_of(each.title, _CAPTION, width) for each in maps)
    notes = max(height_of(each.note, NOTE, width) for each in maps) + 0.5
    maps_height = max(map(height_with_scale, scenes))
    height = titles + notes + maps_height + max(own.height for own in legends.values())
    flow.y += _ABOVE_MAPS
    flow.make_room(height)
    for place, (each, scene) in enumerate(zip(maps, scenes)):
        name, x = flow.numbered("map"), LEFT + place * (width + GAP)
        flow.label(f"{name} title", each.title, _CAPTION, x, flow.y, width)
        flow.label(f"{name} note", each.note, NOTE, x, flow.y + titles, width)
        item = place_map(flow, scene, name, x, flow.y + titles + notes)
        if legend := legends.get(place):
            left = x if len(legends) > 1 else LEFT
            legend.place(item, left, flow.y + titles + notes + maps_height)
    flow.y += height + 1


def _legends(flow: PageFlow, scenes: Sequence[MapScene], width: float) -> dict[int, MapLegend]:
    """By the place of its map. One that explains them all is the only one, and spans the page."""
    entries = [{*scene.keys, *scene.sizes} for scene in scenes]
    for place, own in enumerate(entries):
        if all(other <= own for other in entries):
            return {place: MapLegend(flow, scenes[place], WIDTH)}
    return {place: MapLegend(flow, scene, width) for place, scene in enumerate(scenes)}


def _columns(table: PackTable, most: int) -> list[GridColumn]:
    return [
        GridColumn(own.title, own.cells(slice(most)), own.kind is ColumnKind.TEXT)
        for own in table.columns
    ]


def _add_summary(flow: PageFlow, table: PackTable) -> Iterator[None]:
    if len(table) > _MOST_ABREAST:
        yield from _add_table(flow, "figures", table, MOST_ROWS)
        return
    names, *figures = _columns(table, _MOST_ABREAST)
    columns = [GridColumn("", [own.header for own in figures], is_text=True)]
    columns += [
        GridColumn(name, [own.cells[row] for own in figures])
        for row, name in enumerate(names.cells)
    ]
    yield from _add_grid(flow, "figures", PageGrid(columns, 9.5), table.title, table.note)


def _add_table(flow: PageFlow, name: str, table: PackTable, most: int) -> Iterator[None]:
    if len(table):
        yield from _add_grid(flow, name, PageGrid(_columns(table, most)), table.title, table.note)
    if len(table) > most:
        text = tr("These are the first {:,} of the {:,} rows. The workbook has them all.")
        flow.text(f"{name} rest", text.format(most, len(table)), NOTE)


def _add_grid(
    flow: PageFlow, name: str, grid: PageGrid, title: str, note: str = ""
) -> Iterator[None]:
    flow.heading(name, title, note, grid.opening_height)
    yield from grid.add_to(flow, name)


def _pairs(rows: Sequence[tuple[str, str]], is_text: bool) -> list[GridColumn]:
    labels, values = zip(*rows)
    return [GridColumn("", list(labels), is_text=True), GridColumn("", list(values), is_text)]


def _add_assumptions(flow: PageFlow, pack: Pack) -> Iterator[None]:
    if pack.warnings:
        flow.heading("warnings", tr("Warnings"))
    for warning in pack.warnings:
        flow.text("warning", warning, _WARNING)
    if pack.settings:
        title, grid = tr("What was assumed"), PageGrid(_pairs(pack.settings, True))
        notes = sum(text_height(note, _ASSUMED) for note in pack.notes)
        flow.keep_together(heading_height(title) + grid.height + notes)
        yield from _add_grid(flow, "assumed", grid, title)
    for note in pack.notes:
        flow.text("assumption", note, _ASSUMED)


def _add_zone_page(flow: PageFlow, page: ZonePage, scene: MapScene, subject: str) -> Iterator[None]:
    flow.new_page()
    name = flow.numbered("zone")
    _add_opening(flow, page.name, subject, page.sentence, f"{name} ")
    legend = MapLegend(flow, scene, WIDTH)
    flow.make_room(height_with_scale(scene) + legend.height)
    item = place_map(flow, scene, f"{name} map", LEFT, flow.y)
    flow.y += height_with_scale(scene)
    legend.place(item, LEFT, flow.y)
    flow.y += legend.height + _ABOVE_MAPS
    if page.figures:
        half = (len(page.figures) + 1) // 2
        second = [*page.figures[half:], ("", "")][:half]
        gap = GridColumn("", [""] * half)
        grid = PageGrid([*_pairs(page.figures[:half], False), gap, *_pairs(second, False)])
        yield from grid.add_to(flow, f"{name} figures")
    yield from _add_table(flow, f"{name} sites", page.sites, _FEWEST_ROWS)
