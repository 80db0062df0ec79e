"""Riders from people and jobs."""

from __future__ import annotations

from dataclasses import replace

from .. import common, tables
from ..conditions import given
from ..kinds import Algorithm, Choice, Number, Output, TableInput, TableOutput, Value
from ..schema import Column, Schema
from .scenario import APPRAISAL_OUTPUTS, SCHEME
from .zones import ZONE

PEOPLE = Column(
    "people",
    "How many live there.",
    ("population", "pop", "residents", "inhabitants", "total_population", "tot_pop", "persons"),
    required=True,
    prominent=True,
)
JOBS = Column(
    "jobs",
    "How many work there.",
    ("employment", "emp", "total_employment", "tot_emp", "total_jobs", "employees", "workplaces"),
    required=True,
    prominent=True,
)
ZONES = TableInput(
    "ZONES",
    "Zones with people and jobs",
    "Polygons or points, in any coordinate system. They need no connectors.",
    schema=Schema((ZONE, PEOPLE, JOBS, tables.STATIONS["x"], tables.STATIONS["y"]), key="zone"),
    prefix="ZONES_",
    layer="zones",
    geometry="polygon",
)
SCENARIO_ZONES = TableInput(
    "SCENARIO_ZONES",
    "Future people and jobs",
    "By the ids of ZONES. A zone, a column or a cell that is missing stays as it is today.",
    optional=True,
    schema=Schema((ZONE, replace(PEOPLE, required=False), replace(JOBS, required=False)), key="zone"),
    prefix="SCENARIO_ZONES_",
    guessed=False,
)

_LABELS = {"OUTPUT": "Forecast flows", "STATION_CHANGES": "Forecast entries"}
_HELP = {
    "OUTPUT": "One row per direction of each segment: base, flow, change and status, as from Appraise a scenario. With "
    "no scenario, today's flows.",
    "PLACES": "For each zone where trips start: trips, minutes_saved, minutes_per_trip, benefit, trips_gaining, "
    "trips_losing, trips_stranded, trips_newly_served and new_trips.",
    "STATION_CHANGES": "Each station's entries: base today, entries in the forecast, low and high around it, and "
    "status. The change is growth, plus those diverted from other stations, plus new_trips.",
    "STRANDED": "Today's pairs of stations that have no route in the scenario. Their riders may use other stations.",
    "SCENARIO_NETWORK": "The edited tables and the forecast trips as one GeoPackage, for any other algorithm.",
    "MINUTES_SAVED": "From door to door and as riders feel them, by those who ride either way. A loss is negative.",
    "BENEFIT": "The same, with half as much for each trip that is gained or lost.",
    "TRIPS_STRANDED": "Today's trips that are left with no way at all.",
    "TRIPS_NEWLY_SERVED": "The forecast trips between zones that have no way today.",
}


def _as_forecast(output: Output) -> Output:
    return output.but(label=_LABELS.get(output.name, output.label), help=_HELP.get(output.name, output.help))


FORECAST = Algorithm(
    "forecast",
    "Forecast ridership",
    common.DECISIONS,
    "forecast",
    "Says who will ride, from people and jobs. It fits itself to what is known of today's trips: an O-D table, entries "
    "by station, or only a total. With no scenario it gives today's demand and flows. With one it gives each station's "
    "entries, who is diverted and who is new. The report says how far to trust it.",
    "A feed, census zones and 90,000 trips a day give a flow map. Add a drawn extension, and they give its riders.",
    (
        common.STATIONS.but(geometry="point", help="The stations, with their positions."),
        common.LINES.but(schema=common.LINES.schema.plus(tables.LINES["capacity"])),
        common.TRANSFERS,
        ZONES,
        common.DEMAND.but(
            label="Today's O-D demand",
            help="Trips between stations, or between the zones. It tells most.",
            optional=True,
        ),
        common.STATION_COUNTS.but(
            label="Or today's entries by station",
            help="Entries, and exits if they are known. An empty cell means not counted.",
            schema=tables.STATION_COUNTS.without("transfers"),
        ),
        Number(
            "TOTAL_TRIPS",
            "Or today's trips in all",
            "In the period that the forecast is for. A trip with a transfer counts once. Beside STATION_COUNTS, what "
            "is left of it goes to the stations that were not counted.",
            optional=True,
            maximum=1e10,
            decimals=0,
        ),
        *(p for p in SCHEME if p.name not in ("ZONES", "SCENARIO_CONNECTORS")),
        SCENARIO_ZONES,
        Number(
            "BUILD_UP",
            "Share of new riders who have come",
            "Old stations have had decades to draw riders. 0.3 suits the first years, and 1 is the long run.",
            default=0.3,
            maximum=1.0,
            advanced=True,
        ),
        Number(
            "FROM_HOME",
            "Share of trips that start at home",
            "0.5 for a whole day, about 0.9 for a morning peak and 0.2 for an evening's. Left empty it is fitted, or "
            "with only a total taken as 0.5.",
            optional=True,
            maximum=1.0,
            advanced=True,
        ),
        Choice(
            "DEMAND_BETWEEN",
            "The demand's ids are",
            "For stations and zones that have the same ids. auto takes whichever fit better.",
            default="auto",
            options=("auto", "stations", "zones"),
            glosses={"auto": "whichever fit better", "stations": "those of Stations", "zones": "those of the zones"},
            advanced=True,
            when=given("DEMAND"),
        ),
        common.LOADING.but(default="strategies", advanced=True),
        *common.LOADING_PARAMETERS[1:],
        *(p.but(advanced=True) for p in (*common.LOGIT, *common.COSTS)),
        common.TURNS,
        *common.GENERAL,
    ),
    (
        *map(_as_forecast, APPRAISAL_OUTPUTS),
        TableOutput(
            "FORECAST_DEMAND",
            "Forecast demand",
            "origin, destination and trips: between zones if DEMAND is, and otherwise between stations. With no "
            "scenario, today's.",
            optional=True,
        ),
        Value("NEW_TRIPS", "New trips", "How many more trips there are than today. A loss is negative."),
        common.CONVERGED.but(help="Whether today's trips meet all the station counts, within 5%."),
    ),
)

ALGORITHMS = (FORECAST,)
