"""A user's script, written against the release with format 2. Never edit it: it is the promise."""

import json
import runpy
import subprocess
import sys
from pathlib import Path

import geopandas

import logitflow

STORED = Path(__file__).parent / "stored"
NAMES = ("transit.gpkg", "roads.gpkg", "changes.csv", "cost_model.csv", "flows.gpkg")
NETWORK, ROADS, CHANGES, MODEL, FLOWS = (STORED / name for name in NAMES)
FIRST = runpy.run_path(str(Path(__file__).parents[1] / "script.py"))
figures, fields = FIRST["figures"], FIRST["fields"]


def assignments(folder):
    runs = {
        "strategies": {"cost_model": MODEL, "select_links": [2]},
        "transitequilibrium": {"vehicle_capacity": 150, "gap": 1e-9, "max_iterations": 400},
        "dial": {"theta": 0.3},
    }
    tables = "station_flows", "skims", "transfer_flows"
    found = {name: figures(getattr(logitflow, name)(network=NETWORK, **own), *tables) for name, own in runs.items()}
    optimal = logitflow.strategies(network=NETWORK, rule="optimal", wait_weight=1.5)
    return {**found, "optimal": figures(optimal, "service_flows")}


def scenarios(folder):
    lines = geopandas.read_file(NETWORK, layer="lines")
    given = {"network": NETWORK, "loading": "strategies", "cost_model": MODEL}
    return {
        "changes": figures(logitflow.scenario(**given, changes=CHANGES), "places"),
        "closed": figures(logitflow.scenario(**given, closed=lines[lines.line == "Green"]), "places"),
        "copy": figures(logitflow.scenario(**given, scenario_lines=lines.assign(time=lines.time * 0.9)), "places"),
        "skim": figures(logitflow.skim(**given)),
    }


def roads(folder):
    classes, od = (geopandas.read_file(ROADS, layer=name) for name in ("classes", "od"))
    demand = od.merge(classes[["class"]], how="cross").assign(trips=[700, 100])
    result = logitflow.userequilibrium(network=ROADS, demand=demand, classes=classes, gap=1e-12)
    banned = logitflow.allornothing(network=ROADS)
    return {"classes": figures(result, "skims"), "turns": figures(banned, "turn_flows")}


def command(folder):
    flags = ["--network", NETWORK, "--changes", CHANGES, "--loading", "optimal-strategies", "--json", "--quiet"]
    flags += ["--time-field", "time", "--output", folder / "change.gpkg"]
    printed = subprocess.check_output([sys.executable, "-m", "logitflow", "scenario", *flags], cwd=folder)
    return {"scenario": {**json.loads(printed), **fields("output", geopandas.read_file(folder / "change.gpkg"))}}


PARTS = (assignments, scenarios, roads, command)
