"""Rebuild docs/algorithms.md from the algorithms: /usr/bin/python3 scripts/make_reference.py"""

from __future__ import annotations

from typing import Any

from lib import maps
from lib.checkout import ROOT

TARGET = ROOT / "docs" / "algorithms.md"
HEAD = """# Algorithm reference

Generated from the algorithms by `scripts/make_reference.py`. Lengths are kilometres and
areas km², whatever the CRS. Vector outputs come in the input's CRS; rasters and cartograms, in the
working CRS. Every algorithm takes the [population inputs](#population-inputs).
"""


def _row(parameter: Any) -> str:
    default = parameter.defaultValue()
    meaning = f"**{parameter.description()}.** {parameter.help()}"
    if parameter.type() == "enum":
        meaning += (
            " Values: "
            + ", ".join(f"{k} {option}" for k, option in enumerate(parameter.options()))
            + "."
        )
    if isinstance(default, (int, float)):
        shown = f"{default:g}"
    elif isinstance(default, str):
        shown = f"`{default}`"
    else:
        shown = "optional" if parameter.flags() & parameter.Flag.FlagOptional else "required"
    return f"| `{parameter.name()}` | {shown} | {meaning} |"


def _table(parameters: list[Any]) -> str:
    return "\n".join(["| parameter | default | meaning |", "|---|---|---|", *map(_row, parameters)])


def reference() -> str:
    from facility_networks.processing_provider.provider import ALGORITHMS

    algorithms = [kind() for kind in ALGORITHMS]
    for algorithm in algorithms:
        algorithm.initAlgorithm()
    everywhere = set.intersection(
        *({p.name() for p in a.parameterDefinitions()} for a in algorithms)
    ) - {"OUTPUT"}
    shared = [p for p in algorithms[0].parameterDefinitions() if p.name() in everywhere]
    parts = [HEAD.strip(), "## Population inputs", _table(shared)]
    for algorithm in algorithms:
        numbers = [
            f"| `{o.name()}` | {o.description()} |"
            for o in algorithm.outputDefinitions()
            if o.type() == "outputNumber"
        ]
        parts += [
            f"## {algorithm.displayName()}",
            f"`facilitynetworks:{algorithm.name()}`",
            *algorithm.shortHelpString().split("\n"),
        ]
        parts.append(
            _table([p for p in algorithm.parameterDefinitions() if p.name() not in everywhere])
        )
        parts.append("\n".join(["| number returned | meaning |", "|---|---|", *numbers]))
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    application = maps.start_qgis()
    TARGET.write_text(reference(), encoding="utf-8")
    application.exitQgis()
