"""How stored/ was written. All its data is synthetic. Run it only with the released code on PYTHONPATH."""

import json
import runpy
import shutil
import tempfile
import zipfile
from pathlib import Path

import geopandas
import pandas as pd
import shapely

import logitflow
from logitflow.spec.catalogue import ALGORITHMS

SCRIPT = runpy.run_path(str(Path(__file__).resolve().parent / "script.py"))
STORED, NETWORK = SCRIPT["STORED"], SCRIPT["NETWORK"]
STOPS = {"A": (0, 0), "B": (2, 0), "C": (4, 0), "D": (6, 0), "E": (2, 2), "F": (4.5, 2.5), "G": (6, -2)}
RUNS = {"Red": (("ABCD", 10), ("ABCG", 12)), "Blue": (("AEFD", 6),), "Green": (("EBF", 5),)}  # calls and headways
ROADS = {
    "config.csv": "dataset_name,long_length,speed\nsynthetic,km,kph\n",
    "node.csv": "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,0.01,0.01,\n3,0.01,-0.01,\n4,0.02,0,4\n",
    "link.csv": "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n"
    "1,1,2,1,1.6,60,400,1\n2,2,4,1,1.6,30,500,1\n3,1,3,1,1.6,25,600,1\n4,3,4,1,1.6,60,400,1\n5,2,3,1,2.2,200,300,1\n",
    "movement.csv": "mvmt_id,node_id,ib_link_id,ob_link_id,type,penalty\n1,2,1,2,thru,30\n",
    "use_definition.csv": "use,persons_per_vehicle,pce\nsov,1,1\ntruck,1,2.5\n",
    "demand.csv": "o_zone_id,d_zone_id,volume\n1,4,900\n",
}


def feed(path):
    trips = {
        f"{calls}-{way}": (line, calls[::step], headway)
        for line, runs in RUNS.items()
        for calls, headway in runs
        for way, step in (("out", 1), ("back", -1))
    }
    times = []
    for trip, (_, calls, _) in trips.items():
        seconds = 0
        for k, (before, stop) in enumerate(zip(calls[0] + calls, calls)):
            seconds += round(97 * shapely.distance(*shapely.points([STOPS[before], STOPS[stop]])))
            clock = f"0:{seconds // 60:02}:{seconds % 60:02}"
            times.append(f"{trip},{clock},{clock},{stop},{k}")
    files = {
        "stops": [
            "stop_id,stop_name,stop_lon,stop_lat",
            *(f"{s},{s},{x / 100},{y / 100}" for s, (x, y) in STOPS.items()),
        ],
        "routes": ["route_id,route_short_name,route_type", *(f"{line},{line},1" for line in RUNS)],
        "calendar_dates": ["service_id,date,exception_type", "W,20240610,1"],
        "trips": ["route_id,service_id,trip_id", *(f"{line},W,{trip}" for trip, (line, _, _) in trips.items())],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *times],
        "frequencies": [
            "trip_id,start_time,end_time,headway_secs",
            *(f"{trip},06:00:00,22:00:00,{60 * headway}" for trip, (_, _, headway) in trips.items()),
        ],
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, rows in files.items():
            archive.writestr(f"{name}.txt", "\n".join(rows) + "\n")
    return path


def transit(folder):
    """An imported feed with its services, and connectors, demand and counts added to the file."""
    logitflow.importgtfs(input=feed(folder / "feed.zip"), output=NETWORK)
    points = shapely.points([(x / 100 + 0.003, y / 100 + 0.002) for x, y in STOPS.values()])
    zones = geopandas.GeoDataFrame({"zone": [f"z{stop}" for stop in STOPS]}, geometry=points, crs=4326)
    trips = [(a, b, 20.0 + 9 * (ord(a[1]) * ord(b[1]) % 11)) for a in zones.zone for b in zones.zone if a != b]
    tables = {
        "zones": zones,
        "connectors": logitflow.connectzones(network=NETWORK, zones=zones).output,
        "od": pd.DataFrame(trips, columns=["origin", "destination", "trips"]),
    }
    for name, table in tables.items():
        geopandas.GeoDataFrame(table).to_file(NETWORK, layer=name)
    counts = logitflow.strategies(network=NETWORK, theta=0.3, transfer_weight=1.6, wait_weight=1.4).output.flow.round()
    counted = geopandas.read_file(NETWORK, layer="lines").assign(observed=counts.to_numpy())
    logitflow.calibrate(network=NETWORK, lines=counted, loading="strategies", holdout=0, output=SCRIPT["MODEL"])
    logitflow.strategies(network=NETWORK, cost_model=SCRIPT["MODEL"], output=SCRIPT["FLOWS"])
    SCRIPT["CHANGES"].write_text(
        "action,line,station,to_station,field,value\nmultiply,Blue,,,headway,0.5\nset,Red,B,C,time,2\nclose,Green,B,F,,\n"
    )


def main(folder):
    transit(folder)
    (folder / "roads").mkdir()
    for name, text in ROADS.items():
        (folder / "roads" / name).write_text(text)
    logitflow.importgmns(input=folder / "roads", output=SCRIPT["ROADS"])
    shutil.copy(Path(logitflow.__file__).parent / "resources" / "models" / "base_against_scenario.model3", STORED)

    numbers = {part.__name__: part(folder) for part in SCRIPT["PARTS"]}
    base = SCRIPT["FIRST"]["NETWORK"]
    fewer = geopandas.read_file(base, layer="lines").query("line != 'Green'")
    appraised = logitflow.scenario(network=base, scenario_lines=fewer, comparison_fields=True)
    numbers["model"] = {"difference": appraised.output["difference"].tolist()}
    (STORED / "numbers.json").write_text(json.dumps(numbers, indent=1) + "\n")
    with open(STORED / "flags.txt", "w") as file:
        for spec in (spec for spec in ALGORITHMS.values() if spec.module):
            flags = [item.flag for item in (*spec.parameters.values(), *spec.destinations)]
            print(spec.id, *flags, *["--network"] * bool(spec.network_tables), "--json", "--quiet", file=file)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
