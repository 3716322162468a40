"""The map of how many facilities are in reach, and so of who has only one."""

from __future__ import annotations

from ...algorithms import CoverAfterLoss, Problem
from ...algorithms.planning.views import Score
from ...processing_provider.styles.resilience import reach_classes
from ...processing_provider.text import headcount, tr
from . import painting
from .drawn import Drawn, only_words
from .painting import REACH_MAP, Legend
from .questions import people_in
from .session import Asker, Siting


def reach_map(ask: Asker, plan: Siting, _: Siting | None) -> Drawn:
    """It suits any question. With a table of trips, it has only its caption."""
    if not ask.settings.limit:
        return only_words(tr("This map needs a trip limit; give one in step 3."))
    caption = _caption(plan, ask.call("score", ask.plan(plan), Problem(objective=CoverAfterLoss())))
    if not ask.study.has_map:
        return Drawn(caption=caption)
    classes, labels = (
        reach_classes(),
        [tr("none", "facilities"), tr("only one"), tr("two"), tr("three or more")],
    )
    legend = Legend(tr("Facilities within the trip limit"), list(classes.colours), labels)
    picture = ask.call("picture", ask.plan(plan), REACH_MAP)
    painted = painting.class_painting(picture, classes.breaks, legend)
    return Drawn(legend, painted, picture.crs, caption=caption)


def _caption(plan: Siting, score: Score) -> str:
    figures = score.figures
    if (worst := int(figures["worst_site"])) < 0:
        return tr("Nobody depends on one facility alone.")
    once = people_in(figures["covered_percent"] - figures["twice_percent"], score)
    text = tr(
        "{} [person has|people have] only one. The worst loss is {}, on which {} [depends|depend]."
    )
    return text.format(headcount(once), plan.sites[worst].label, headcount(figures["worst_loss"]))
