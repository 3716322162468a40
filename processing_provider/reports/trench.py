"""What Trench Network has to say."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np

from ...algorithms.results import DROP, JOIN, Trench, TrenchProof
from ..reading.trench import TrenchInputs
from ..styles.trench import MOTORWAYS, STEPS
from ..text import figure, number, tr
from .page import Page, aligned
from .proof import DIGITS, rounded
from .trench_map import trench_map

# The tables list so many. The layers have them all.
SITES_LISTED, CLASSES_LISTED = 25, 40
# A gap below this many percent is rounding.
_NO_GAP = 1e-7


def trench_sentences(result: Trench, given: TrenchInputs) -> list[str]:
    """For the log."""
    proof = _proof_sentence(result, result.proof, given) if result.proof else ""
    return list(filter(None, [_summary(result, given), _awkward_sentence(result), proof]))


def trench_report(result: Trench, given: TrenchInputs) -> Page:
    subject = tr("Sites: {}").format(given.sites.data.name)
    page = Page(tr("Trench Network"), subject, _summary(result, given))
    if result.proof:
        page.paragraph(_proof_sentence(result, result.proof, given))
    page.map(trench_map(result, given))
    if result.length_km:
        _bill(page, result, given)
        _to_check(page, result, given)
    _routes(page, result, given)
    _unconnected(page, result, given)
    return page


def _amount(cost: float, given: TrenchInputs) -> str:
    return number(cost, DIGITS) if given.has_costs else tr("{} km").format(number(cost, DIGITS))


def _summary(result: Trench, given: TrenchInputs) -> str:
    count, total = int(result.connected.sum()), len(result.connected)
    text = tr("{km} km of new trench connects {count:,} of the {total:,} [site|sites].")
    if count == total > 1:
        text = tr("{km} km of new trench connects all {total:,} sites.")
    parts = [text.format(km=number(result.length_km, DIGITS), count=count, total=total)]
    if result.existing.any():
        used_km = result.stretch_km[result.existing].sum()
        parts.append(tr("It also uses {} km of existing duct.").format(number(used_km, 4)))
    if given.has_costs:
        parts.append(tr("It costs {}.").format(_amount(result.cost, given)))
    if given.budget is not None:
        parts.append(tr("The budget is {}.").format(_amount(given.budget, given)))
    if given.values is not None:
        worth = number(result.value, DIGITS), number(result.site_value.sum(), DIGITS)
        parts.append(tr("The sites connected are worth {} out of {}.").format(*worth))
    if given.values is not None and given.budget is None:
        parts.append(
            tr("Value less cost is {}.").format(number(result.value - result.cost, DIGITS))
        )
        if not given.has_costs:
            parts.append(tr("With no costs given, a km costs 1 in the unit of the values."))
    if lost := int((~result.reachable).sum()):
        parts.append(tr("No trench can reach {:,} of the sites.").format(lost))
    return " ".join(parts)


def _proof_sentence(result: Trench, proof: TrenchProof, given: TrenchInputs) -> str:
    if given.roads:
        opening = tr("Proven along these lines, at these costs and with these drops:")
    else:
        opening = tr("Proven among trenches that step between the centres of these cells:")
    claim = tr("no trench connects every site for less than {}.")
    if not result.reachable.all():
        claim = tr("no trench connects every site that can be reached for less than {}.")
    least = _amount(rounded(proof.bound, ROUND_FLOOR), given)
    parts = [opening, claim.format(least)]
    gap = number(rounded(proof.gap_percent, ROUND_CEILING, 3), 3)
    if given.budget is not None or given.values is not None:
        text = tr("One was found for {}. Nothing is proven of the choice of sites here.")
        parts.append(text.format(_amount(proof.cost, given)))
    elif proof.gap_percent < _NO_GAP:
        parts.append(tr("So none is cheaper than this one."))
    else:
        parts.append(tr("So none is more than {}% cheaper than this one.").format(gap))
    return " ".join(parts)


def _awkward(result: Trench) -> list[tuple[str, str, np.ndarray]]:
    """For each kind of way: its title, the words for a length of it, and its stretches."""
    return [
        (tr("Private ways"), tr("{:,.3f} km on private ways"), np.isin(result.access, ["private"])),
        (
            tr("Ways closed to the public"),
            tr("{:,.3f} km on ways closed to the public"),
            np.isin(result.access, ["no"]),
        ),
        (tr("Steps", "stairs"), tr("{:,.3f} km on steps"), np.isin(result.highway, STEPS)),
        (tr("Motorways"), tr("{:,.3f} km on motorways"), np.isin(result.highway, MOTORWAYS)),
    ]


def _awkward_sentence(result: Trench) -> str:
    found = [
        length.format(result.stretch_km[is_so].sum())
        for _, length, is_so in _awkward(result)
        if is_so.any()
    ]
    return tr("The trench has {lengths}.").format(lengths="; ".join(found)) if found else ""


def _quantities(
    page: Page, title: str, rows: dict[str, np.ndarray], result: Trench, given: TrenchInputs
) -> None:
    """A table with a row for each set of stretches."""
    km = np.array([result.stretch_km[which].sum() for which in rows.values()])
    cost = np.array([result.stretch_cost[which].sum() for which in rows.values()])
    columns = {
        title: list(rows),
        tr("Length (m)"): [figure(1000 * own, ",.0f") for own in km],
        tr("Share of the length"): [figure(own / result.length_km, ".1%") for own in km],
    }
    if given.has_costs:
        columns[tr("Mean cost of a km")] = aligned(cost / np.where(km > 0, km, np.nan))
        columns[tr("Cost")] = aligned(cost)
    page.table(list(columns), zip(*columns.values()))


def _bill(page: Page, result: Trench, given: TrenchInputs) -> None:
    page.heading(tr("Bill of quantities"))
    is_new = ~result.existing
    titles = {
        DROP: tr("Drops to the sites"),
        JOIN: tr("Across gaps between lines"),
        "": tr("Streets with no class") if given.roads else tr("Across country"),
    }
    classes, code = np.unique(np.array(result.road_class), return_inverse=True)
    km = np.bincount(code, result.stretch_km * is_new)
    order = np.argsort(-km, kind="stable")[: np.count_nonzero(km)]
    rows = {
        titles.get(classes[k], str(classes[k])): is_new & (code == k)
        for k in order[:CLASSES_LISTED]
    }
    if len(order) > CLASSES_LISTED:
        rows[tr("Other classes")] = is_new & np.isin(code, order[CLASSES_LISTED:])
    rows[tr("All new trench")] = is_new
    _quantities(page, tr("Street class") if given.roads else tr("Ground"), rows, result, given)


def _to_check(page: Page, result: Trench, given: TrenchInputs) -> None:
    if not given.roads:
        return
    page.heading(tr("Where digging may not be allowed"))
    if not (any(result.highway) or any(result.access)):
        page.paragraph(tr("The streets have no tags to tell private ways, steps or motorways by."))
        return
    rows = {title: is_so for title, _, is_so in _awkward(result)}
    if not np.any(list(rows.values())):
        page.paragraph(tr("None of the trench is tagged as a private way, steps or a motorway."))
        return
    _quantities(page, tr("Kind of way"), rows, result, given)
    page.paragraph(
        tr(
            "These are part of the bill above, and are known only as far as the streets are "
            "tagged. To avoid them, give them a higher cost for a km, or NULL, and run again."
        )
    )


def _routes(page: Page, result: Trench, given: TrenchInputs) -> None:
    if not len(result.lines):
        return
    page.heading(tr("Routes"))
    furthest = int(np.nanargmax(result.route_km))
    longest = tr("The longest route from the source is {} km, to '{}', and the mean is {} km.")
    if not given.source:
        longest = tr("The longest route from '{start}' is {} km, to '{}', and the mean is {} km.")
    longest = longest.format(
        number(result.route_km[furthest]),
        given.names[furthest],
        number(np.nanmean(result.route_km)),
        start=given.names[result.connected.argmax()],
    )
    cable = tr(
        "A cable of its own to every site would take {} km. The busiest stretch feeds {:,} "
        "[site|sites]. The trench is chosen for its cost, however long that makes a route."
    ).format(number(np.nansum(result.route_km)), result.downstream.max())
    page.paragraph(f"{longest} {cable}")


def _unconnected(page: Page, result: Trench, given: TrenchInputs) -> None:
    has_values = given.values is not None
    for title, is_so in (
        (tr("Sites that cannot be reached"), ~result.reachable),
        (tr("The most valuable sites left out"), result.reachable & ~result.connected & has_values),
    ):
        rows = np.flatnonzero(is_so)
        if not len(rows):
            continue
        page.heading(title)
        if len(rows) > SITES_LISTED:
            text = tr("These are {:,} of {:,}. The layer of sites has them all.")
            page.paragraph(text.format(SITES_LISTED, len(rows)))
        rows = rows[np.argsort(-result.site_value[rows], kind="stable")[:SITES_LISTED]]
        worth = aligned(result.site_value[rows], 2)
        page.table(
            [tr("Site")] + [tr("Value", "what a site is worth")] * has_values,
            ([given.names[k]] + [own] * has_values for k, own in zip(rows, worth)),
        )
