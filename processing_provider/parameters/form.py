"""Declaring parameters, each with its help, and the groups that several algorithms share."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
)

from ..text import tr

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLE = QgsProcessing.SourceType.TypeVector

POPULATION, FIELD, SKIP_CODES = "POPULATION", "FIELD", "SKIP_CODES"
RASTER, BAND, RASTER_UNITS = "RASTER", "BAND", "RASTER_UNITS"
AREA, AREA_TOLERANCE_KM, CRS = "AREA", "AREA_TOLERANCE_KM", "CRS"
EFFORT, METHOD, SEED, THREADS = "EFFORT", "METHOD", "SEED", "THREADS"
EXISTING, CANDIDATES, FACILITIES = "EXISTING", "CANDIDATES", "FACILITIES"
NAME_FIELD, PLACES, PLACE_FIELD = "NAME_FIELD", "PLACES", "PLACE_FIELD"
OUTPUT, REPORT = "OUTPUT", "REPORT"
ZONES, ZONE_OUTPUT = "ZONES", "ZONE_OUTPUT"


class Form:
    """Adds parameters and outputs to an algorithm."""

    def __init__(self, algorithm: QgsProcessingAlgorithm) -> None:
        self._algorithm = algorithm

    def add(self, parameter: Any, help_text: str, advanced: bool = False) -> None:
        parameter.setHelp(help_text)
        if advanced:
            parameter.setFlags(
                parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced
            )
        self._algorithm.addParameter(parameter)

    def show(self, *names: str) -> None:
        """Brings parameters out from among the advanced ones."""
        for parameter in map(self._algorithm.parameterDefinition, names):
            parameter.setFlags(
                parameter.flags() & ~QgsProcessingParameterDefinition.Flag.FlagAdvanced
            )

    def layer(
        self,
        name: str,
        label: str,
        help_text: str,
        *types: Any,
        optional: bool = True,
        advanced: bool = False,
    ) -> None:
        """Wherever points are taken, so are polygons, and tables with longitude and latitude."""
        # Beside any kind of geometry, TABLE would not put tables in the dialog's list.
        kinds = [TABLE] if POINTS in types else list(types)
        self.add(
            QgsProcessingParameterFeatureSource(name, label, kinds, optional=optional),
            help_text,
            advanced,
        )

    def integer(
        self,
        name: str,
        label: str,
        help_text: str,
        default: int | None,
        least: int = 0,
        advanced: bool = False,
    ) -> None:
        """Without a default it may be left blank."""
        kind = QgsProcessingParameterNumber.Type.Integer
        self.add(
            QgsProcessingParameterNumber(
                name, label, kind, default, optional=default is None, minValue=least
            ),
            help_text,
            advanced,
        )

    def number(
        self,
        name: str,
        label: str,
        help_text: str,
        default: float | None = None,
        most: float | None = None,
        advanced: bool = False,
    ) -> None:
        """Zero or more. Without a default it may be left blank."""
        kind = QgsProcessingParameterNumber.Type.Double
        parameter = QgsProcessingParameterNumber(
            name, label, kind, default, optional=default is None, minValue=0
        )
        if most is not None:
            parameter.setMaximum(most)
        parameter.setMetadata({"widget_wrapper": {"decimals": 4}})
        self.add(parameter, help_text, advanced)

    def flag(
        self, name: str, label: str, help_text: str, default: bool = False, advanced: bool = False
    ) -> None:
        self.add(QgsProcessingParameterBoolean(name, label, default), help_text, advanced)

    def field(self, name: str, label: str, help_text: str, of: str, advanced: bool = False) -> None:
        """An optional field of the layer parameter `of`."""
        parameter = QgsProcessingParameterField(
            name, label, parentLayerParameterName=of, optional=True
        )
        self.add(parameter, help_text, advanced)

    def choice(
        self,
        name: str,
        label: str,
        help_text: str,
        options: list[str],
        default: int = 0,
        advanced: bool = False,
    ) -> None:
        self.add(
            QgsProcessingParameterEnum(name, label, options, defaultValue=default),
            help_text,
            advanced,
        )

    def sink(
        self, name: str, label: str, help_text: str, kind: Any, by_default: bool = True
    ) -> None:
        sink = QgsProcessingParameterFeatureSink(
            name, label, kind, optional=name != OUTPUT, createByDefault=by_default
        )
        self.add(sink, help_text)

    def report(self, help_text: str) -> None:
        label = tr("{algorithm} report").format(algorithm=self._algorithm.displayName())
        html = tr("HTML files") + " (*.html)"
        self.add(
            QgsProcessingParameterFileDestination(REPORT, label, html, optional=True),
            help_text,
        )

    def figures(self, **labels: str) -> None:
        for name, label in labels.items():
            self._algorithm.addOutput(QgsProcessingOutputNumber(name, label))

    def population(self, advanced: bool = False) -> None:
        """It is `advanced` where an algorithm can do without."""
        self.layer(
            POPULATION,
            tr("Population layer"),
            tr(
                "Where people live: points, polygons, or a table with longitude and latitude. A "
                "polygon's people are spread evenly over it. Give this or a raster, not both."
            ),
            POINTS,
            POLYGONS,
            advanced=advanced,
        )
        self.add(
            QgsProcessingParameterField(
                FIELD, tr("Population field"), parentLayerParameterName=POPULATION, optional=True
            ),
            tr(
                "The number of people in each feature. Without a field, each feature is one person."
            ),
            advanced,
        )
        self.add(
            QgsProcessingParameterRasterLayer(RASTER, tr("Population raster"), optional=True),
            tr("A population grid such as WorldPop or GHS-POP, or the output of Smooth Density."),
            advanced,
        )
        self.add(
            QgsProcessingParameterBand(BAND, tr("Raster band"), 1, RASTER, optional=True),
            tr("The band that holds the population."),
            advanced=True,
        )
        self.choice(
            RASTER_UNITS,
            tr("Raster units"),
            tr(
                "Automatic follows the unit that the raster declares, as those from Smooth Density "
                "do, and otherwise reads people per cell. Check the total in the log."
            ),
            [tr("Automatic"), tr("People per cell"), tr("People per km²")],
            advanced=True,
        )
        self.flag(
            SKIP_CODES,
            tr("Skip values that are not counts"),
            tr(
                "Censuses mark a withheld count with a code such as -1, <5 or a dash. Such "
                "features are then left out and counted in a warning, and the run goes on."
            ),
            advanced=True,
        )
        self.layer(
            AREA,
            tr("Study area"),
            tr(
                "Only people inside count. By default it is the raster's valid cells, the "
                "polygons together, or the outline (convex hull) of the points."
            ),
            POLYGONS,
            advanced=advanced,
        )
        self.number(
            AREA_TOLERANCE_KM,
            tr("Also count people this near the area (km)"),
            tr(
                "Simplified coastlines leave some people just outside the study area. Those "
                "within this distance of it count too."
            ),
            0.0,
            advanced=True,
        )
        self.add(
            QgsProcessingParameterCrs(CRS, tr("Working CRS"), optional=True),
            tr(
                "The projected CRS in which distances are measured. Left blank, it is the "
                "layer's own if that is true to scale, or else an equal-area one centred on the "
                "data."
            ),
            advanced=True,
        )
        self.figures(TOTAL_POPULATION=tr("Total population"))

    def facilities(self) -> None:
        """Those that an algorithm measures, and does not move."""
        self.layer(
            FACILITIES,
            tr("Facilities"),
            tr(
                "Those to measure, open or planned, such as clinics or schools. A polygon is one "
                "facility."
            ),
            POINTS,
            optional=False,
        )

    def zones(self) -> None:
        self.layer(
            ZONES,
            tr("Zones"),
            tr("Polygons to sum up by, such as districts. Each person is counted in one."),
            POLYGONS,
        )

    def sites(self) -> None:
        self.layer(
            EXISTING,
            tr("Existing facilities"),
            tr(
                "These stay where they are and serve people. New facilities go where they help "
                "most. A polygon is one facility."
            ),
            POINTS,
        )
        self.candidates()

    def candidates(self) -> None:
        self.layer(
            CANDIDATES,
            tr("Candidate sites"),
            tr(
                "Points to choose among, polygons to build anywhere inside, or both. Without them, "
                "anywhere in the study area will do."
            ),
            POINTS,
            POLYGONS,
        )

    def node_names(self) -> None:
        """Of FACILITIES, for the algorithms that link them."""
        self.field(
            NAME_FIELD,
            tr("Name field"),
            tr(
                "What the outputs and the report call the places that are linked. Left blank, a "
                "field that is plainly a name is used."
            ),
            FACILITIES,
            advanced=True,
        )

    def seed(self) -> None:
        self.integer(
            SEED,
            tr("Random seed"),
            tr("The same seed gives the same result. Another may give a slightly different one."),
            0,
            advanced=True,
        )

    def search(self) -> None:
        self.choice(
            EFFORT,
            tr("Effort"),
            tr(
                "Quick is for trying things out. Thorough does about ten times the work of "
                "Standard, usually for a small gain."
            ),
            [tr("Quick"), tr("Standard"), tr("Thorough")],
            1,
            advanced=True,
        )
        self.choice(
            METHOD,
            tr("Search method"),
            tr(
                "The tuned search is better and faster. Plain simulated annealing is Gastner and "
                "Newman's method, for comparison. It is only for the mean trip in straight lines, "
                "and for Optimal Network."
            ),
            [tr("Tuned search"), tr("Plain simulated annealing")],
            advanced=True,
        )
        self.seed()
        self.integer(
            THREADS,
            tr("Threads", "of a processor"),
            tr("How many processor cores to use; 0 means all. It does not change the result."),
            0,
            advanced=True,
        )
