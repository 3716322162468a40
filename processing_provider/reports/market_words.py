"""Our share of a market in plain words: the answer, its proof, and the decay that it rests on."""

from __future__ import annotations

import math

import numpy as np

from ...algorithms import HuffDecay
from ...algorithms.results import Market
from ..text import headcount, number, tr
from .proof import proof_words
from .sentences import ROUNDING, percent, trip


def has_before(result: Market) -> bool:
    """Whether there are both stores of today and new ones."""
    return bool(result.existing.any() and not result.existing.all())


def share(value: float) -> str:
    """Of a percentage. A small chain's share needs more than one decimal."""
    return tr("{}%").format(number(value, 2)) if 0 < value < 1 else percent(value, 100)


def market_title(result: Market) -> str:
    if new := int((~result.existing).sum()):
        return tr("{:,} new [store|stores]").format(new)
    return tr("{:,} existing [store|stores]").format(len(result.xy))


def market_summary(result: Market) -> str:
    total, new = result.total_population, int((~result.existing).sum())
    opening = tr("With {:,} new [store|stores]").format(new) if new else tr("With today's stores")
    parts = [
        tr("{opening}, our share is {}: {} [customer|customers], of {} [person|people].").format(
            share(result.share_percent),
            headcount(result.customers.sum()),
            headcount(total),
            opening=opening,
        )
    ]
    if has_before(result):
        parts.append(tr("Our share today is {}.").format(share(result.share_before_percent)))
    if not len(result.rival_xy):
        parts.append(tr("No rivals are given, so everyone in reach counts as our customer."))
    if new:
        parts.append(_sources(result))
    return " ".join(part for part in parts if part)


def _sources(result: Market) -> str:
    columns = result.from_rivals, result.from_own, result.from_nowhere
    rivals, own, nowhere = (float(np.nansum(column)) for column in columns)
    parts = []
    if has_before(result) and (drawn := rivals + own + nowhere) > 0:
        text = tr(
            "Of the {} who [uses|use] a new store, {} [is|are] won from rivals and {} ({}) from "
            "our own."
        )
        parts.append(text.format(*map(headcount, (drawn, rivals, own)), percent(own, drawn)))
    if nowhere > ROUNDING * result.total_population and (parts or len(result.rival_xy)):
        text = tr("{} [customer|customers] had no store in reach before.")
        parts.append(text.format(headcount(nowhere)))
    return " ".join(parts)


def market_proof(result: Market) -> str:
    """Blank if none was asked for."""
    if result.proof is None:
        return ""
    if (result.given >= 0).all():
        return tr("No site was added, so there is nothing to prove.")
    claim = proof_words(result.objective, result.is_timed, result.proof)
    return f"{claim} {tr('The proof takes the sizes and the decay as given.')}"


def decay_words(result: Market) -> str:
    """What the rate means, and where it comes from."""
    rate, parts = result.decay_rate, []
    if not rate:
        return tr("The decay rate is 0, so people split among the stores in reach by size alone.")
    if result.decay == HuffDecay.POWER:
        text = tr(
            "The decay is a power of {:g}: a store that is twice as far draws {}% as much. No trip "
            "counts as less than {}."
        )
        least = trip(1, result.is_timed)
        parts.append(text.format(rate, number(100 * 0.5**rate), least))
    else:
        text = tr("The decay is exponential at a rate of {:g}: a store's draw halves every {}.")
        parts.append(text.format(rate, trip(math.log(2) / rate, result.is_timed, 2)))
    if result.is_rate_default:
        parts.append(tr("No rate was given, so this one is a default, and was not measured."))
    return " ".join(parts)


def rates_words(result: Market) -> str:
    """What the other rates do to the share, and to any sites that were found."""
    shares = [result.share_percent, *(trial.share_percent for trial in result.rates)]
    text = tr("At this rate, half of it and twice it, our share is from {} to {}.")
    least, most = share(min(shares)), share(max(shares))
    if least == most:
        text = tr("At this rate, half of it and twice it, our share is {}.")
    parts = [text.format(least, most)]
    if found := int((result.given < 0).sum()):
        always = int((times_chosen(result) > len(result.rates)).sum())
        text = tr("Sites that are chosen at all three rates: {:,} of the {:,} added.")
        parts.append(text.format(always, found))
        lost = max(trial.lost_points for trial in result.rates)
        if lost > ROUNDING:
            text = tr(
                "The plans found for the other rates beat this one by at most {} [point|points]."
            )
            parts.append(text.format(number(lost, 2)))
        else:
            parts.append(tr("No better plan was found for either of the other rates."))
    return " ".join(parts)


def times_chosen(result: Market) -> np.ndarray:
    """For each site that was found, at how many of the rates; the plan's own is one."""
    kept = [trial.moved_km <= trial.near_km for trial in result.rates]
    return np.asarray(1 + np.sum(kept, axis=0, dtype=np.int64))
