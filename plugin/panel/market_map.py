"""The map of our share of the market, and the rivals that stand on every map."""

from __future__ import annotations

import numpy as np

from ...algorithms import Huff, HuffDecay
from ...processing_provider.parameters.market import DECAY, DECAY_RATE
from ...processing_provider.styles.market import RIVAL, SHARE_COLOURS, SHARE_PERCENTS
from ...processing_provider.text import number, tr
from . import marks, painting
from .drawn import Drawn, only_words
from .painting import SHARE_MAP, Legend
from .session import Asker, Siting

# A rival's square, in mm, from the least size to the greatest.
_WIDTHS = (1.4, 1.8, 2.2, 2.6, 3.0)


def share_map(ask: Asker, plan: Siting, _: Siting | None) -> Drawn:
    problem, score = ask.problem(), ask.score(plan)
    if not (isinstance(problem.objective, Huff) and score):
        return only_words(tr("There are no rivals; ask for market share in step 3."))
    picture = ask.call("picture", ask.plan(plan, has_sizes=True), SHARE_MAP, None, problem)
    labels = [f"≤ {top}" for top in SHARE_PERCENTS] + [f"> {SHARE_PERCENTS[-1]}"]
    legend = Legend(tr("Our share (%); squares are rivals"), list(SHARE_COLOURS), labels)
    painted = painting.class_painting(picture, [top / 100 for top in SHARE_PERCENTS], legend)
    caption = _caption(ask, score.figures["decay_rate"])
    return Drawn(legend, painted, picture.crs, caption=caption)


def rivals(ask: Asker) -> tuple[marks.MapMarks, ...]:
    """If the question has any. A square's area follows the size."""
    if ask.settings.entry.shows != SHARE_MAP:
        return ()
    aim = ask.problem().objective
    if not (isinstance(aim, Huff) and aim.rivals):
        return ()
    sizes = np.nan_to_num(np.asarray(aim.rival_sizes), nan=aim.usual_size(np.empty(0)))
    classes = np.rint((len(_WIDTHS) - 1) * np.sqrt(sizes / (sizes.max() or 1))).astype(int)
    look = {"name": "square", "color": RIVAL, "outline_color": "#ffffff", "outline_width": "0.2"}
    looks = [{**look, "size": str(width)} for width in _WIDTHS]
    places = zip(aim.rivals.xy[sizes > 0].tolist(), classes[sizes > 0].tolist())
    rows = marks.features((marks.point(x, y), kind, None) for (x, y), kind in places)
    return (marks.MapMarks(marks.POINTS, aim.rivals.crs, looks, rows),)


def _caption(ask: Asker, rate: float) -> str:
    asked = ask.settings.asked
    if asked[DECAY_RATE] != "":
        return ""
    if asked[DECAY] == HuffDecay.POWER:
        return tr("The decay rate is {}, as is usual for a power.").format(number(rate))
    return tr("The decay rate is {}, to suit the trips to the rivals.").format(number(rate))
