"""What the plugin promises to scripts, models and projects, as plain data.

Run as a program, it records that and some outputs from a checkout of a release, in tests/released:

    PYTHONPATH=RELEASE/scripts:/usr/share/qgis/python/plugins python3 tests/released_interface.py
"""

import dataclasses
import enum
import inspect
import json
import shutil
from pathlib import Path

from layers import opened, run
from lib.checkout import ROOT

FOLDER = Path(__file__).with_name("released") / "1.0.0"
SAMPLE = ROOT / "resources" / "sample" / "us_towns.gpkg"
PEOPLE = {"POPULATION": f"{SAMPLE}|layername=towns|subset=state = 'CT'", "FIELD": "population"}
SITES = f"{FOLDER / 'layers.gpkg'}|layername=facilities"
JOBS = {
    "smoothdensity": {**PEOPLE, "CELL_KM": 5},
    "optimalfacilities": {**PEOPLE, "COUNT": 12, "EFFORT": 0},
    "facilitycount": {**PEOPLE, "MAX_COUNT": 3, "EFFORT": 0},
    "optimalnetwork": {"FACILITIES": SITES, "EFFORT": 0},
    "voronoidensityfit": {**PEOPLE, "FACILITIES": SITES},
    "powercartogram": {**PEOPLE, "FACILITIES": SITES},
    "exponenttest": {**PEOPLE, "FACILITIES": SITES, "EXPONENTS": "0.5"},
}


def parameter_of(parameter):
    default = parameter.defaultValue()
    return {
        "type": parameter.type(),
        "default": None if hasattr(default, "isNull") else default,
        "optional": bool(parameter.flags() & parameter.Flag.FlagOptional),
        **({"options": parameter.options()} if parameter.type() == "enum" else {}),
        **(
            {"range": [parameter.minimum(), parameter.maximum()]}
            if parameter.type() == "number"
            else {}
        ),
    }


def algorithm_of(algorithm):
    return {
        "parameters": {p.name(): parameter_of(p) for p in algorithm.parameterDefinitions()},
        "outputs": {output.name(): output.type() for output in algorithm.outputDefinitions()},
    }


def fields_of(algorithm):
    """Of each layer that it writes, as "name:type"."""
    sinks = [p.name() for p in algorithm.destinationParameterDefinitions() if p.type() == "sink"]
    results = run(algorithm.name(), **JOBS[algorithm.name()], **dict.fromkeys(sinks, "memory:"))
    return {
        sink: [f"{field.name()}:{field.typeName()}" for field in opened(results[sink]).fields()]
        for sink in sinks
        if results.get(sink) is not None
    }


def signature_of(function):
    """Positional parameters in order, then the others; each as "name" or "name=default"."""
    found = {"positional": [], "keywords": []}
    for p in inspect.signature(function).parameters.values():
        default = type(p.default).__name__ if dataclasses.is_dataclass(p.default) else p.default
        default = default.name if isinstance(default, enum.Enum) else default
        text = p.name if p.default is p.empty else f"{p.name}={default}"
        found["keywords" if p.kind is p.KEYWORD_ONLY else "positional"].append(text)
    return found


def attributes_of(kind):
    if issubclass(kind, enum.Enum):
        return [f"{member.name}={member.value}" for member in kind]
    names = {*getattr(kind, "__dataclass_fields__", ()), *vars(kind)}
    return sorted(name for name in names if not name.startswith("_"))


def core_of(names):
    from facility_networks import algorithms
    from facility_networks.algorithms import inputs, results

    public = {name: getattr(algorithms, name) for name in names}
    classes = {
        f"{module.__name__.rpartition('.')[2]}.{name}": kind
        for module in (inputs, results)
        for name, kind in vars(module).items()
        if inspect.isclass(kind) and kind.__module__ == module.__name__
    }
    return {
        "names": sorted(public),
        "signatures": {
            name: signature_of(value)
            for name, value in public.items()
            if inspect.isfunction(value) or dataclasses.is_dataclass(value)
        },
        "attributes": {name: attributes_of(kind) for name, kind in classes.items()},
    }


def record_files():
    """Returns the figures that went with the files."""
    (FOLDER / "layers.gpkg").unlink(missing_ok=True)

    def table(name):
        return f"ogr:dbname='{FOLDER / 'layers.gpkg'}' table=\"{name}\" (geom)"

    raster = str(FOLDER / "density.tif")
    density = run("smoothdensity", **JOBS["smoothdensity"], OUTPUT=raster)
    placed = run(
        "optimalfacilities",
        **JOBS["optimalfacilities"],
        OUTPUT=table("facilities"),
        CELLS=table("cells"),
    )
    network = run("optimalnetwork", FACILITIES=SITES, OUTPUT=table("links"))
    for model in (ROOT / "resources" / "models").glob("*.model3"):
        shutil.copy(model, FOLDER)
    return {
        "people in the raster": density["TOTAL_POPULATION"],
        "people": placed["TOTAL_POPULATION"],
        "mean km": placed["MEAN_DISTANCE_KM"],
        "network km": network["LENGTH_KM"],
    }


def record():
    from lib.maps import start_qgis

    application = start_qgis()
    from processing.core.Processing import Processing

    from facility_networks import algorithms
    from facility_networks.processing_provider.provider import Provider

    Processing.initialize()
    provider = Provider()
    provider.register()
    interface = {
        "figures": record_files(),
        "ids": sorted(algorithm.id() for algorithm in provider.algorithms()),
        "algorithms": {name: algorithm_of(provider.algorithm(name)) for name in JOBS},
        "fields": {name: fields_of(provider.algorithm(name)) for name in JOBS},
        "core": core_of(algorithms.__all__),
    }
    (FOLDER / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")
    application.exitQgis()


if __name__ == "__main__":
    record()
