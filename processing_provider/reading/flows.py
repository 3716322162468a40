"""A table of measured traffic, matched by its ids to the facilities."""

from __future__ import annotations

import numpy as np

from ...algorithms import Flows, InputError
from ..run import Run
from ..text import tr
from .ids import Ids, layer_ids, some_of
from .tables import TableSource
from .vectors import Layer, require_field

FLOWS, FLOW_FROM, FLOW_TO, FLOW_FIELD = "FLOWS", "FLOW_FROM", "FLOW_TO", "FLOW_FIELD"
ID_FIELD = "ID_FIELD"
# What such columns are usually called, best first.
_ORIGINS = "origin origin_id from from_id source source_id orig o start"
_DESTINATIONS = "destination destination_id to to_id target target_id dest dest_id d end"
_AMOUNTS = (
    "amount flow flows traffic trips passengers volume count tonnes tons parcels value weight"
)


def check_flows(run: Run) -> None:
    if run.has(FLOWS):
        _columns(run, TableSource(run, FLOWS))
        return
    for setting in filter(run.has, (FLOW_FROM, FLOW_TO, FLOW_FIELD)):
        raise InputError(
            tr("{0} is given without FLOWS; choose FLOWS, or leave {0} blank.").format(setting)
        )


def read_flows(run: Run, facilities: Layer) -> tuple[Flows, str]:
    """The flows, and the field of the facilities that their ids are matched to."""
    table = TableSource(run, FLOWS)
    origin, destination, field = _columns(run, table)
    rows = table.read([origin, destination], [field] if field else [])
    if not len(rows.amounts):
        raise InputError(tr("Table '{}' has no rows of traffic.").format(table.name))
    amount = rows.amounts[:, 0] if field else np.ones(len(rows.amounts))
    if blank := int(np.isnan(amount).sum()):
        run.warn(
            tr("{:,} [row|rows] of '{}' [0:is|are] skipped: [0:its|their] '{}' is NULL.").format(
                blank, table.name, field
            )
        )
    amount = np.nan_to_num(amount)
    starts, ends = rows.ids
    ids = Ids.of(
        np.concatenate([starts.code, ends.code + len(starts.texts)]), starts.texts + ends.texts
    )
    id_field, place = _match(run, ids, facilities, table.name)
    run.info(
        tr(
            "Traffic is {} in '{}', from '{}' to '{}'. The ids are those in field '{}' of '{}'."
        ).format(
            f"'{field}'" if field else tr("one for each row"),
            table.name,
            origin,
            destination,
            id_field,
            facilities.data.name,
        )
    )
    pairs = place[ids.code].reshape(2, -1)
    is_matched = (pairs >= 0).all(axis=0)
    if not is_matched.all():
        busiest = np.argsort(-np.bincount(ids.code, np.tile(amount, 2)), kind="stable")
        strays = busiest[(place[busiest] < 0) & np.isin(busiest, ids.code)]
        run.warn(
            tr(
                "{:,} [id|ids] in '{}' [0:matches|match] no facility, so {:,} [row|rows] with "
                "{:.1%} of the traffic [2:is|are] left out: {}."
            ).format(
                len(strays),
                table.name,
                int((~is_matched).sum()),
                amount[~is_matched].sum() / (amount.sum() or 1),
                some_of(ids.texts[k] for k in strays),
            )
        )
    return Flows(
        pairs[0, is_matched], pairs[1, is_matched], amount[is_matched], table.name
    ), id_field


def _columns(run: Run, table: TableSource) -> tuple[str, str, str | None]:
    """Origin, destination and amount. A table with no third column is a list of single trips."""

    def chosen(parameter: str, usual: str) -> str | None:
        return (
            table.require(run.text(parameter)) if run.has(parameter) else table.find(*usual.split())
        )

    origin, destination = chosen(FLOW_FROM, _ORIGINS), chosen(FLOW_TO, _DESTINATIONS)
    others = [name for name in table.fields if name not in (origin, destination, "fid", "id", "")]
    amount = chosen(FLOW_FIELD, _AMOUNTS) or (others[0] if len(others) == 1 else None)
    if origin is None or destination is None or (amount is None and others):
        raise InputError(
            tr(
                "The columns of table '{}' are not recognised; choose FLOW_FROM, FLOW_TO and "
                "FLOW_FIELD among its fields: {}. If those are a title, remove the rows above the "
                "header."
            ).format(table.name, table.listed())
        )
    if len({origin, destination, amount}) < 3:
        raise InputError(tr("FLOW_FROM, FLOW_TO and FLOW_FIELD must be three different fields."))
    return origin, destination, amount


def _places(ids: Ids, own: list[str]) -> np.ndarray:
    """Typed tables spell one place in several ways, such as ATL and atl, or 007 and 7."""
    place = ids.places(own)
    # 1.1 and 1.10 may be two tracts.
    left = [k for k in np.flatnonzero(place < 0).tolist() if "." not in ids.texts[k]]
    if left and len(left) < len(place):
        place[left] = Ids(ids.code[:0], [ids.texts[k] for k in left]).places(own)
    return place


def _match(run: Run, ids: Ids, facilities: Layer, table: str) -> tuple[str, np.ndarray]:
    """The field that matches most ids, and for each id its facility or -1."""
    fields, layer = facilities.source.fields(), facilities.data.name
    names = fields.names()
    if run.has(ID_FIELD):
        names = [names[require_field(facilities.source, run.text(ID_FIELD))]]
    own = dict(zip(names, layer_ids(run, facilities, names)))
    places = {name: _places(ids, own[name]) for name in names}
    most = max((int((place >= 0).sum()) for place in places.values()), default=0)
    if not most:
        raise InputError(
            tr("No id in '{}' ({}) is found in {} of '{}'; check ID_FIELD.").format(
                table,
                some_of(ids.texts),
                f"'{names[0]}'" if run.has(ID_FIELD) else tr("any field"),
                layer,
            )
        )
    best = [name for name in names if (places[name] >= 0).sum() == most]
    # A row number that happens to fit gives way to any real field, and those to our own ids.
    best = [name for name in best if name.lower() != "fid"] or best
    best = [name for name in best if name.lower() in ("facility_id", "facility_i")] or best
    if any((places[name] != places[best[0]]).any() for name in best):
        raise InputError(
            tr("Several fields of '{}' match the ids in table '{}': {}. Choose one as {}.").format(
                layer, table, some_of(best), ID_FIELD
            )
        )
    texts, place = own[best[0]], places[best[0]]
    used = {texts[k]: k for k in place[place >= 0].tolist()}
    if twins := [text for k, text in enumerate(texts) if used.get(text, k) != k]:
        raise InputError(
            tr(
                "Several facilities of '{}' have the same '{}' ({}), so their traffic cannot be "
                "told apart; give each its own."
            ).format(layer, best[0], some_of(twins))
        )
    return best[0], place
