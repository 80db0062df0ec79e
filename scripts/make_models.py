"""Write the Processing models in resources/models. Runs under QGIS's Python."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from qgis import core as q
from qgis.PyQt.QtCore import QPointF

from logitflow.algorithms.provider import LogitflowProvider
from logitflow.spec.catalogue import ALGORITHMS

FOLDER = Path(__file__).parents[1] / "resources" / "models"
Source = q.QgsProcessingModelChildParameterSource
TABLE = [q.QgsProcessing.SourceType.TypeVector]


class Builder:
    def __init__(self, name: str, about: str) -> None:
        self.model = q.QgsProcessingModelAlgorithm(name, "Models", "models")
        self.order: list[str] = []
        self.help = {"ALG_DESC": about}

    def input(self, definition: Any, about: str) -> Any:
        component = q.QgsProcessingModelParameter(definition.name())
        component.setPosition(QPointF(130 + 230 * len(self.model.parameterComponents()), 50))
        definition.setHelp(about)
        self.help[definition.name()] = about
        self.model.addModelParameter(definition, component)
        self.order.append(definition.name())
        return Source.fromModelParameter(definition.name())

    def table(self, name: str, label: str, about: str, optional: bool = False) -> Any:
        return self.input(q.QgsProcessingParameterFeatureSource(name, label, TABLE, optional=optional), about)

    def step(
        self,
        key: str,
        algorithm: str,
        title: str,
        at: tuple[int, int],
        results: dict[str, str],
        added: tuple[str, ...] = (),
        **values: Any,
    ) -> None:
        """The results ``added`` since the model's release are optional, so that older scripts still run."""
        child = q.QgsProcessingModelChildAlgorithm(f"logitflow:{algorithm}")
        child.setChildId(key)
        child.setDescription(title)
        child.setPosition(QPointF(*at))
        defaults = {name: p.default for name, p in ALGORITHMS[algorithm].parameters.items() if p.default is not None}
        for name, value in {**defaults, **values}.items():
            child.addParameterSources(name, [value if isinstance(value, Source) else Source.fromStaticValue(value)])
        outputs = {}
        for k, (name, label) in enumerate(results.items()):
            output = outputs[label] = q.QgsProcessingModelOutput(label, label)
            output.setMandatory(name not in added)
            output.setChildId(key)
            output.setChildOutputName(name)
            output.setPosition(QPointF(at[0] + 260, at[1] + 50 + 45 * k))
        child.setModelOutputs(outputs)
        self.model.addChildAlgorithm(child)

    def save(self, file: str) -> None:
        self.model.setParameterOrder(self.order)
        self.model.setHelpContent(self.help)
        self.model.updateDestinationParameters()
        if not self.model.validate()[0] or not self.model.toFile(str(FOLDER / f"{file}.model3")):
            raise SystemExit(f"{file}: {self.model.validate()[1]}")


def network(b: Builder, lines: dict[str, tuple[str, str]]) -> dict[str, Any]:
    tables = {"STATIONS": b.table("STATIONS", "Stations", "One row per station.", optional=True)}
    tables |= {name: b.table(name, *texts) for name, texts in lines.items()}
    tables["TRANSFERS"] = b.table("TRANSFERS", "Transfers", "Walking times between lines.", optional=True)
    return tables | {"DEMAND": b.table("DEMAND", "O-D demand", "Origin, destination and trips.")}


def gtfs_to_flow_map() -> None:
    b = Builder(
        "GTFS to flow map",
        "Imports the morning peak of a GTFS feed and assigns an O-D table to it. Example: a metro's feed, and its "
        "gate counts keyed by the feed's station ids.",
    )
    feed = b.input(q.QgsProcessingParameterFile("FEED", "GTFS feed (zip)"), "The timetable.")
    demand = b.table("DEMAND", "O-D demand", "Origin, destination and trips, by the feed's station ids.")
    b.step("import", "importgtfs", "Import the feed", (200, 190), {}, INPUT=feed)
    layers = {name: Source.fromChildOutput("import", name) for name in ("STATIONS", "LINES", "TRANSFERS")}
    b.step(
        "assign",
        "dial",
        "Assign",
        (330, 330),
        {"OUTPUT": "Flows", "STATION_FLOWS": "Station flows"},
        DEMAND=demand,
        **layers,
    )
    b.save("gtfs_to_flow_map")


def gtfs_and_zones_to_flow_map() -> None:
    b = Builder(
        "GTFS and zones to flow map",
        "Imports the morning peak of a GTFS feed, connects zones to its stops, and assigns the trips between them by "
        "strategies. Example: a city's bus feed, its census districts, and the trips to work between them.",
    )
    feed = b.input(q.QgsProcessingParameterFile("FEED", "GTFS feed (zip)"), "The timetable.")
    zones = b.table("ZONES", "Zones", "Polygons or points, in any coordinate system.")
    zone_id = b.input(
        q.QgsProcessingParameterField("ZONES_ZONE_FIELD", "Zone id field", None, "ZONES", optional=True),
        "The ids that the demand uses. Left empty, it is found by name.",
    )
    demand = b.table("DEMAND", "O-D demand", "Origin, destination and trips by zone, or a square matrix in a file.")
    number = q.QgsProcessingParameterNumber
    reach = ALGORITHMS["connectzones"].parameters["MAX_WALK"]
    walk = b.input(number(reach.name, reach.label, number.Type.Integer, int(reach.default), minValue=0), reach.help)
    streets = b.table("STREETS", "Streets", "Lines to walk along. Without them, walks are straight.", optional=True)
    b.step("import", "importgtfs", "Import the feed", (200, 190), {}, INPUT=feed)
    layers = {name: Source.fromChildOutput("import", name) for name in ("STATIONS", "LINES")}
    own = {"ZONES": zones, "ZONES_ZONE_FIELD": zone_id, "MAX_WALK": walk, "STREETS": streets}
    b.step("connect", "connectzones", "Connect the zones", (590, 300), {"OUTPUT": "Connectors"}, **own, **layers)
    layers |= {name: Source.fromChildOutput("import", name) for name in ("TRANSFERS", "SERVICES")}
    b.step(
        "assign",
        "strategies",
        "Assign",
        (400, 470),
        {"OUTPUT": "Flows"},
        DEMAND=demand,
        CONNECTORS=Source.fromChildOutput("connect", "OUTPUT"),
        **layers,
    )
    b.save("gtfs_and_zones_to_flow_map")


def gtfs_and_people_to_flow_map() -> None:
    b = Builder(
        "GTFS, people and jobs to flow map",
        "Imports the morning peak of a GTFS feed, and makes its trips from the people and jobs of some zones. It needs "
        "no O-D table. Example: a city's bus feed, its census districts, and its 90,000 trips a day.",
    )
    feed = b.input(q.QgsProcessingParameterFile("FEED", "GTFS feed (zip)"), "The timetable.")
    known = {"ZONES": b.table("ZONES", "Zones with people and jobs", "Polygons or points, in any coordinate system.")}
    for column in ("people", "jobs"):
        name = f"ZONES_{column.upper()}_FIELD"
        field = q.QgsProcessingParameterField(name, f"Field of {column}", None, "ZONES", optional=True)
        known[name] = b.input(field, "Left empty, it is found by name.")
    number = q.QgsProcessingParameterNumber
    total = number("TOTAL_TRIPS", "Today's trips in all", number.Type.Integer, optional=True, minValue=0)
    known["TOTAL_TRIPS"] = b.input(total, "A trip with a transfer counts once.")
    about = "By the feed's station ids. Even a few let the model be fitted and checked."
    known["STATION_COUNTS"] = b.table("STATION_COUNTS", "Or today's entries by station", about, optional=True)
    b.step("import", "importgtfs", "Import the feed", (200, 190), {}, INPUT=feed)
    layers = {name: Source.fromChildOutput("import", name) for name in ("STATIONS", "LINES", "TRANSFERS", "SERVICES")}
    results = {"OUTPUT": "Flows", "STATION_CHANGES": "Station flows", "REPORT": "Report"}
    b.step("forecast", "forecast", "Make and assign the trips", (560, 330), results, **known, **layers)
    b.save("gtfs_and_people_to_flow_map")


def calibrate_assign_compare() -> None:
    b = Builder(
        "Calibrate, assign and compare with counts",
        "Fits each line's costs to counts, assigns with them, and maps what still differs. Example: the sample "
        "city's lines, with observed as the count field.",
    )
    tables = network(b, {"LINES": ("Lines", "Segments, with a field of counts.")})
    count = b.input(
        q.QgsProcessingParameterField("COUNT_FIELD", "Count field", "observed", "LINES"),
        "Counted flow; empty where there is none.",
    )
    b.step(
        "calibrate",
        "calibrate",
        "Calibrate",
        (250, 200),
        {"OUTPUT": "Cost model"},
        METHOD="counts",
        PER_LINE=True,
        COUNT_FIELD=count,
        **tables,
    )
    b.step(
        "assign",
        "dial",
        "Assign",
        (480, 350),
        {"OUTPUT": "Flows"},
        COST_MODEL=Source.fromChildOutput("calibrate", "OUTPUT"),
        **tables,
    )
    results = {"OUTPUT": "Difference", "REPORT": "Report"}
    b.step(
        "compare",
        "compare",
        "Compare with the counts",
        (710, 500),
        results,
        FLOWS=Source.fromChildOutput("assign", "OUTPUT"),
        REFERENCE_FIELD=count,
    )
    b.save("calibrate_assign_compare")


def base_against_scenario() -> None:
    b = Builder(
        "Base against scenario",
        "Assigns one demand to two networks, and says who gains and who loses. Example: the sample city's lines and "
        "lines_scenario.",
    )
    tables = network(
        b, {"BASE": ("Base lines", "Today's segments."), "SCENARIO": ("Scenario lines", "The segments as planned.")}
    )
    for k, name in enumerate(("BASE", "SCENARIO")):
        shared = {key: tables[key] for key in ("STATIONS", "TRANSFERS", "DEMAND")}
        b.step(
            name.lower(),
            "dial",
            f"Assign the {name.lower()}",
            (230 + 480 * k, 220),
            {"OUTPUT": f"{name.capitalize()} flows"},
            LINES=tables[name],
            **shared,
        )
    b.step(
        "compare",  # the names of a model's outputs start with that of their step, and scripts use them
        "scenario",
        "Appraise the scenario",
        (480, 400),
        {"OUTPUT": "Change", "REPORT": "Report", "PLACES": "Gains by origin"},
        added=("PLACES",),
        LINES=tables["BASE"],
        SCENARIO_LINES=tables["SCENARIO"],
        COMPARISON_FIELDS=True,
        **shared,
    )
    b.save("base_against_scenario")


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = q.QgsApplication([], False)
    application.initQgis()
    provider = LogitflowProvider()
    application.processingRegistry().addProvider(provider)
    gtfs_to_flow_map()
    gtfs_and_zones_to_flow_map()
    gtfs_and_people_to_flow_map()
    calibrate_assign_compare()
    base_against_scenario()
    application.exitQgis()
