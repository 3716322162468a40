"""The door of the public functions: each argument becomes what its annotation names, or is refused.

So a new function takes GeoDataFrames with no code of its own.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any

from .. import inputs
from ..frames import is_frame, unexpected
from ..inputs import Points, Roads, Shapes, as_layer
from ..words import tr
from .plan import Plan, Status, as_existing, as_sites
from .problem import Problem

_MADE_BY_HAND = {
    "Study": (inputs.Study, 'Study(people, column="population")'),
    "Travel": (inputs.Travel, "Travel(roads=streets)"),
    "Flows": (inputs.Flows, "Flows(origin, destination, amount)"),
    "Search": (inputs.Search, "Search(seed=1)"),
    "Capacities": (inputs.Capacities, 'Capacities(existing=sites["beds"])'),
    "Problem": (Problem, "Problem(count=5)"),
}


@functools.cache
def public(function: Callable[..., Any], module: str) -> Callable[..., Any]:
    """`module` is where pickle will find it."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        bound = signature.bind(*arguments, **keywords)
        for name, value in bound.arguments.items():
            bound.arguments[name] = converted(value, name, signature.parameters[name].annotation)
        return function(*bound.args, **bound.kwargs)

    call.__module__ = module
    return call


def converted(value: Any, name: str, annotation: str) -> Any:
    if value is None and annotation.endswith("| None"):
        return None
    annotation = annotation.removesuffix(" | None")
    if annotation.startswith("Sequence["):
        each = annotation.removeprefix("Sequence[")[:-1]
        if not {"Points", "Shapes", "Plan", *_MADE_BY_HAND}.intersection(each.split(" | ")):
            return value
        if is_frame(value) or isinstance(value, str) or not isinstance(value, Iterable):
            raise unexpected(value, name, tr("a list"))
        return [converted(item, f"{name}[{k}]", each) for k, item in enumerate(value)]
    if annotation in _MADE_BY_HAND:
        kind, example = _MADE_BY_HAND[annotation]
        if not isinstance(value, kind):
            raise unexpected(
                value,
                name,
                tr("a {class_name}, such as {example}").format(
                    class_name=annotation, example=example
                ),
            )
        return value
    if annotation == "Points | Plan" and name in ("existing", "rivals"):
        return as_existing(value, name)
    if annotation in ("Points | Plan", "Plan"):
        sites = as_sites(value, name, Status.PINNED if name == "pinned" else None)
        return Plan.of(sites) if annotation == "Plan" else sites
    if annotation == "Points":
        has_people = is_frame(value) and "population" in getattr(value, "columns", ())
        # A network's traffic comes from the people that its facilities serve.
        column = "population" if has_people and name == "facilities" else None
        return Points.of(value, column, name)
    readers: dict[str, Callable[..., Any]] = {
        "Shapes": Shapes.of,
        "Points | Shapes": as_layer,
        "Roads": Roads.of,
    }
    return readers[annotation](value, name=name) if annotation in readers else value
