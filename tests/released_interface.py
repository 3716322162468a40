"""What the plugin promises to scripts, models and projects, as plain data.

Run as a program, it records that and some outputs from a checkout of a release, in a folder of
tests/released that is named for the version. The tests find every such folder.

    PYTHONPATH=RELEASE/scripts:/usr/share/qgis/python/plugins python3 tests/released_interface.py
"""

import configparser
import dataclasses
import enum
import inspect
import json
import shutil
import tempfile
from pathlib import Path

from layers import at, column, layer, opened, run, square
from lib.checkout import ROOT
from qgis.core import QgsProcessingModelAlgorithm

RELEASES = Path(__file__).with_name("released")
SAMPLE = ROOT / "resources" / "sample" / "us_towns.gpkg"
PEOPLE = {"POPULATION": f"{SAMPLE}|layername=towns|subset=state = 'CT'", "FIELD": "population"}
# Of the models' numbers, those that no search has a say in.
SETTLED = ("TOTAL_POPULATION", "SLOPE", "MEAN_DISTANCE_KM_BEFORE")


def stored(folder, table):
    return f"{folder / 'layers.gpkg'}|layername={table}"


def by_road(folder):
    return {
        "POPULATION": stored(folder, "homes"),
        "FIELD": "people",
        "ROADS": stored(folder, "roads"),
        "WITHIN_MINUTES": 3,
    }


def minutes_by_travel_file(folder):
    people = {"POPULATION": stored(folder, "homes"), "FIELD": "people"}
    plan = {"EXISTING": stored(folder, "clinics"), "COUNT": 0}
    return run("optimalfacilities", **people, **plan, TRAVEL=str(folder / "travel.json"))[
        "MEAN_MINUTES"
    ]


def jobs(folder):
    """Each name starts with its algorithm's. Add jobs, and never change one that was recorded."""
    sites = stored(folder, "facilities")
    timed = {**by_road(folder), "EFFORT": 0}
    clinics, plots = corners([(0, 0), (4, 3), (1, 4)]), corners([(2, 2), (4, 0), (3, 4)])
    zones = layer("Polygon", [(square(-1, -1, 4), "west")], "district:string")
    return {
        "smoothdensity": {**PEOPLE, "CELL_KM": 5},
        "optimalfacilities": {**PEOPLE, "COUNT": 12, "EFFORT": 0},
        "facilitycount": {**PEOPLE, "MAX_COUNT": 3, "EFFORT": 0},
        "optimalnetwork": {"FACILITIES": sites, "EFFORT": 0},
        "voronoidensityfit": {**PEOPLE, "FACILITIES": sites},
        "powercartogram": {**PEOPLE, "FACILITIES": sites},
        "exponenttest": {**PEOPLE, "FACILITIES": sites, "EXPONENTS": "0.5"},
        "prepareroads": {"ROADS": streets()},
        "optimalfacilities by road": {**timed, "COUNT": 1, "EXISTING": clinics},
        "optimalfacilities on a raster": {"RASTER": str(folder / "density.tif"), "COUNT": 2},
        "facilitycount by road": {**timed, "MAX_COUNT": 2, "CANDIDATES": plots},
        "access": {**PEOPLE, "FACILITIES": corners([(0, 0)]), "POPULATION": homes()},
        "access by road": {**by_road(folder), "FACILITIES": clinics, "ZONES": zones},
        "budgetfacilities": {**timed, "CANDIDATES": plots, "COST_FIELD": "price", "BUDGET": 2},
        "relocatefacilities": {**PEOPLE, "POPULATION": homes(), "EXISTING": clinics},
        "relocatefacilities by road": {**timed, "EXISTING": clinics, "COUNT": 1},
        "traveltimes": {"ROADS": timed["ROADS"], "ORIGINS": plots, "DESTINATIONS": clinics},
        "compareplans": {**by_road(folder), "PLANS": [clinics, plots], "ZONES": zones},
        "fairfacilities": {**timed, "COUNT": 1, "CANDIDATES": plots, "ZONES": zones},
        "supplydemand": {**by_road(folder), "FACILITIES": clinics, "ZONES": zones},
        "marketshare": {**timed, "COUNT": 1, "CANDIDATES": plots, "RIVALS": clinics},
        "resilientfacilities": {**timed, "COUNT": 2, "CANDIDATES": plots},
        "weaklinks": {**by_road(folder), "FACILITIES": clinics},
        "trenchnetwork": {"FACILITIES": clinics, "ROADS": timed["ROADS"], "EFFORT": 0},
    }


def corners(places):
    rows = [(f"POINT({at(x, y)})", f"corner {x}{y}", 1) for x, y in places]
    return layer("Point", rows, "name:string price:integer")


def homes(field="population"):
    rows = [(f"POINT({at(x, y)})", 10 + 7 * x + y * y) for x in range(5) for y in range(5)]
    return layer("Point", rows, f"{field}:integer")


def streets():
    """A grid of 4 km, with a main road and a one-way street."""
    rows = []
    for line in range(5):
        kind = "primary" if line == 2 else "residential"
        for step in range(4):
            east = f"LINESTRING({at(step, line)}, {at(step + 1, line)})"
            north = f"LINESTRING({at(line, step)}, {at(line, step + 1)})"
            rows += [(east, kind, "-1" if line == 1 else "no"), (north, "tertiary", "no")]
    return layer("LineString", rows, "highway:string oneway:string")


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
        **(
            {"takes": list(map(int, parameter.dataTypes()))} if parameter.type() == "source" else {}
        ),
    }


def algorithm_of(algorithm):
    return {
        "parameters": {p.name(): parameter_of(p) for p in algorithm.parameterDefinitions()},
        "outputs": {output.name(): output.type() for output in algorithm.outputDefinitions()},
    }


def fields_of(provider, job, folder):
    """Of each layer that it writes, as "name:type"."""
    algorithm = provider.algorithm(job.split()[0])
    sinks = [p.name() for p in algorithm.destinationParameterDefinitions() if p.type() == "sink"]
    results = run(algorithm.name(), **jobs(folder)[job], **dict.fromkeys(sinks, "memory:"))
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


def core_of(names, classes):
    """`classes` are such as "results.Trips"."""
    from facility_networks import algorithms
    from facility_networks.algorithms import inputs, results

    public = {name: getattr(algorithms, name) for name in names}
    modules = {"inputs": inputs, "results": results}
    return {
        "names": sorted(public),
        "signatures": {
            name: signature_of(value)
            for name, value in public.items()
            if inspect.isfunction(value) or dataclasses.is_dataclass(value)
        },
        "attributes": {
            f"{module}.{name}": attributes_of(getattr(modules[module], name))
            for module, name in (path.split(".") for path in classes)
        },
    }


def public_classes():
    from facility_networks.algorithms import inputs, results

    return [
        f"{module.__name__.rpartition('.')[2]}.{name}"
        for module in (inputs, results)
        for name, kind in vars(module).items()
        if inspect.isclass(kind) and kind.__module__.startswith(module.__name__)
    ]


def run_model(path, folder, scratch):
    """The layers that it writes, and its settled numbers."""
    import processing

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    assert model.validate()[1] == []
    outputs = {p.name(): p for p in model.destinationParameterDefinitions()}
    sites = stored(folder, "facilities")
    job = {**PEOPLE, "COUNT": 4, "FACILITIES": sites, "EXISTING": sites}
    for k, (key, output) in enumerate(outputs.items()):
        job[key] = str(scratch / f"{path.stem}{k}.{output.defaultFileExtension()}")
    results = processing.run(model, job)
    layers = [opened(results[key]) for key, output in outputs.items() if output.type() == "sink"]
    # What comes before the name differs between versions of QGIS.
    numbers = {
        name: value
        for name in SETTLED
        for key, value in results.items()
        if key.upper().endswith(name)
    }
    return layers, numbers


def record_files(folder):
    """Returns the figures that went with the files."""

    def table(name):
        return f"ogr:dbname='{folder / 'layers.gpkg'}' table=\"{name}\" (geom)"

    job = jobs(folder)
    density = run("smoothdensity", **job["smoothdensity"], OUTPUT=str(folder / "density.tif"))
    placed = run(
        "optimalfacilities",
        **job["optimalfacilities"],
        OUTPUT=table("facilities"),
        CELLS=table("cells"),
    )
    network = run("optimalnetwork", FACILITIES=stored(folder, "facilities"), OUTPUT=table("links"))
    roads = run("prepareroads", **job["prepareroads"], OUTPUT=table("roads"))
    timed = run(
        "optimalfacilities",
        **{**job["optimalfacilities by road"], "POPULATION": homes("people")},
        CANDIDATES=corners([(2, 2), (4, 0)]),
        OUTPUT=table("clinics"),
        ALLOCATION=table("homes"),
    )
    assert None not in column(timed["OUTPUT"], "name")
    slow = {"ROADS": stored(folder, "roads"), "MODE": 2, "SPEED_PERCENT": 70, "NAME": "Wet"}
    run("describetravel", **slow, OUTPUT=str(folder / "travel.json"))
    return {
        "people in the raster": density["TOTAL_POPULATION"],
        "people": placed["TOTAL_POPULATION"],
        "mean km": placed["MEAN_DISTANCE_KM"],
        "network km": network["LENGTH_KM"],
        "road km": roads["LENGTH_KM"],
        "by road": {name: timed[name] for name in ("MEAN_MINUTES", "COVERED_PERCENT")},
        "minutes by the travel file": minutes_by_travel_file(folder),
    }


def record_models(folder):
    numbers = {}
    with tempfile.TemporaryDirectory() as scratch:
        for model in sorted((ROOT / "resources" / "models").glob("*.model3")):
            shutil.copyfile(model, folder / model.name)
            numbers[model.name] = run_model(model, folder, Path(scratch))[1]
    return numbers


def record():
    from lib.maps import start_qgis

    application = start_qgis()
    from processing.core.Processing import Processing

    from facility_networks import algorithms
    from facility_networks.processing_provider.provider import Provider

    Processing.initialize()
    provider = Provider()
    provider.register()
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    folder = RELEASES / metadata["general"]["version"]
    # A release is recorded once.
    folder.mkdir()
    coded = [a for a in provider.algorithms() if not isinstance(a, QgsProcessingModelAlgorithm)]
    interface = {
        "figures": record_files(folder),
        "models": record_models(folder),
        "ids": sorted(algorithm.id() for algorithm in provider.algorithms()),
        "algorithms": {algorithm.name(): algorithm_of(algorithm) for algorithm in coded},
        "fields": {job: fields_of(provider, job, folder) for job in jobs(folder)},
        "core": core_of(algorithms.__all__, public_classes()),
    }
    (folder / "interface.json").write_text(json.dumps(interface, indent=1) + "\n")
    application.exitQgis()


if __name__ == "__main__":
    record()
