"""The algorithms in real QGIS."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from qgis import core as q

from logitflow.host.client import WORKER
from logitflow.spec.catalogue import ALGORITHMS
from support import REGION, ROOT, SAMPLE, data, write_feed

TEMPORARY = "TEMPORARY_OUTPUT"


def column(layer, name):
    layer = q.QgsVectorLayer(str(layer)) if not isinstance(layer, q.QgsVectorLayer) else layer
    return [feature[name] for feature in layer.getFeatures()]


def qgis_process(name, **values):
    command = [
        ROOT / "scripts" / "qgis-process",
        "--json",
        "run",
        f"logitflow:{name}",
        "--",
        *(f"{k}={v}" for k, v in values.items()),
    ]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize(
    ("name", "rule", "total", "transfers"),
    [
        ("dial", "double-pass", 10_224_894, 476_391),
        ("topological", "route-extension", 10_235_793, 472_439),
        ("topological", "cycle-breaking", 10_239_493, 478_370),
    ],
)
def test_london_through_qgis_process_reopens_styled(tmp_path, name, rule, total, transfers):
    layers = {
        key: f"{data('london/london.gpkg')}|layername={layer}"
        for key, layer in (("STATIONS", "stations"), ("LINES", "lines"), ("DEMAND", "od"))
    }
    done = qgis_process(name, **layers, RULE=rule, OUTPUT=tmp_path / "f.gpkg", STATION_FLOWS=tmp_path / "s.csv")
    assert json.loads(done.stdout)["results"]["TRIPS_ASSIGNED"] == 1_257_933
    assert sum(column(tmp_path / "f.gpkg", "flow")) == pytest.approx(total, abs=1)
    assert sum(map(float, column(tmp_path / "s.csv", "transfers"))) == pytest.approx(transfers, abs=1)
    layer = q.QgsVectorLayer(str(tmp_path / "f.gpkg"))
    assert {"Victoria", "50,000"} <= {item.label() for item in layer.renderer().legendSymbolItems()}
    assert sorted(file.name for file in tmp_path.iterdir() if "-" not in file.suffix) == ["f.gpkg", "s.csv"]


@pytest.mark.parametrize(
    ("wrong", "message"), [({"RULE": "triple"}, "RULE must be one of"), ({"TIME_FIELD": "color"}, "is not a number")]
)
def test_qgis_process_reports_bad_input(tmp_path, city, wrong, message):
    done = qgis_process("dial", **city, **wrong, OUTPUT=tmp_path / "f.gpkg")
    assert done.returncode != 0
    assert message in done.stdout + done.stderr
    assert not list(tmp_path.iterdir())


def timetable_of(run, folder):
    made = run("importgtfs", INPUT=str(write_feed(folder / "f.zip")), TIMETABLE=True, OUTPUT=str(folder / "n.gpkg"))
    (folder / "od.csv").write_text("origin,destination,trips\nA,N,30\n")
    return {**{name: made[name] for name in ("TIMETABLE", "STATIONS", "TRANSFERS")}, "DEMAND": str(folder / "od.csv")}


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_algorithm_has_help_and_runs(run, city, name, tmp_path):
    algorithm = q.QgsApplication.processingRegistry().algorithmById(f"logitflow:{name}")
    assert "Example" in algorithm.shortHelpString()
    assert not algorithm.icon().pixmap(16).isNull()
    assert all(definition.help() for definition in algorithm.parameterDefinitions())
    routes, lines = f"{SAMPLE}|layername=observed_routes", city["LINES"]
    region = {key: f"{REGION}|layername={key.lower()}" for key in ("STATIONS", "LINES", "RAIL", "ZONES", "MODES")}
    own = {
        "coverage": lambda: {"ROUTES": routes, "GENERATED": run("routesets", **city, OUTPUT=TEMPORARY)["OUTPUT"]},
        "calibrate": lambda: {"ROUTES": routes},
        "routelogit": lambda: {"ROUTES": routes},
        "userequilibrium": lambda: {"CAPACITY_FIELD": "observed"},
        "stochasticequilibrium": lambda: {"CROWDING_WEIGHT": 3},
        "strategies": lambda: {"SERVICES": f"{SAMPLE}|layername=services"},
        "transitequilibrium": lambda: {"SERVICES": f"{SAMPLE}|layername=services", "PERIOD": 180, "GAP": 0.01},
        "scenario": lambda: {"SCENARIO_LINES": f"{SAMPLE}|layername=lines_scenario"},
        "forecast": lambda: {
            "ZONES": f"{SAMPLE}|layername=zones",
            "SCENARIO_LINES": f"{SAMPLE}|layername=lines_scenario",
        },
        "timetable": lambda: timetable_of(run, tmp_path),
        "combined": lambda: region,
        "connectzones": lambda: {"ZONES": f"{SAMPLE}|layername=zones"},
        "compare": lambda: {"FLOWS": run("dial", **city, OUTPUT=TEMPORARY)["OUTPUT"], "REFERENCE": lines},
        "styleflows": lambda: {"FLOWS": lines, "FLOW_FIELD": "observed"},
        "batch": lambda: {"DEMANDS": [city["DEMAND"], f"{SAMPLE}|layername=od_late", str(tmp_path / "gone.csv")]},
        "importgtfs": lambda: {"INPUT": str(data("gtfs/bart.zip"))},
        "importosm": lambda: {"INPUT": str(data("osm/central_london.osm"))},
        "importgmns": lambda: {"INPUT": str(data("gmns_lima"))},
        "importtntp": lambda: {"INPUT": str(data("tntp/Anaheim_net.tntp"))},
        "importmatrix": lambda: {
            "INPUT": str(data("bart/Ridership_October2017.xlsx")),
            "ALIASES": str(data("bart/codes.csv")),
        },
    }.get(name, dict)()
    endings = {"table": "gpkg", "package": "gpkg", "report": "html", "matrix": "omx"}
    files = {
        output.name: tmp_path / f"{output.keyword}.{endings[output.kind]}" for output in ALGORITHMS[name].destinations
    }
    results = run(
        name,
        **{key: value for key, value in {**city, **own}.items() if key in ALGORITHMS[name].parameters},
        **{k: str(f) for k, f in files.items()},
    )
    assert set(results) >= {output.name for output in ALGORITHMS[name].outputs}
    assert all(file.stat().st_size for file in files.values())
    main = q.QgsVectorLayer(results.get("LINES", results["OUTPUT"]))
    assert main.isValid()
    assert main.featureCount() > 0 or name == "checknetwork"
    assert not main.isSpatial() or main.listStylesInDatabase()[0] > 0


def test_nulls_selection_and_unsaved_edits(run, city, project):
    lines, demand = (
        project.addMapLayer(q.QgsVectorLayer(city[key]).materialize(q.QgsFeatureRequest()))
        for key in ("LINES", "DEMAND")
    )
    demand.selectByIds([1, 2])
    demand.startEditing()
    demand.changeAttributeValue(1, demand.fields().indexOf("trips"), q.NULL)
    demand.changeAttributeValue(2, demand.fields().indexOf("destination"), 999)
    demand.selectByIds([1, 2, 3])
    results = run(
        "dial",
        LINES=lines,
        DEMAND=q.QgsProcessingFeatureSourceDefinition(demand.id(), True),
        OUTPUT=TEMPORARY,
        SKIMS=TEMPORARY,
    )
    assert [value == q.NULL or value is None for value in column(results["SKIMS"], "least_cost")] == [
        False,
        False,
        True,
    ]
    assert results["TRIPS_ASSIGNED"] == demand.getFeature(3)["trips"]
    assert "count as 0" in run.log.warnings[0]
    assert results["OUTPUT"].renderer().type() == "RuleRenderer"
    demand.rollBack()


def test_a_file_gives_what_it_gives_on_the_command_line(run, tmp_path, project):
    (tmp_path / "lines.csv").write_bytes(
        "노선도\n출발;도착;소요시간\n서울역;시청;1,5\n시청;종각;02:00\n".encode("cp949")
    )
    (tmp_path / "od.csv").write_bytes("출발역,도착역,인원\n서울역,종각,10\n".encode("cp949"))
    (tmp_path / "od16.csv").write_bytes("origin\tdestination\ttrips\n서울역\t종각\t10\n".encode("utf-16"))
    lines = {
        "LINES": str(tmp_path / "lines.csv"),
        "FROM_STATION_FIELD": "출발",
        "TO_STATION_FIELD": "도착",
        "TIME_FIELD": "소요시간",
    }
    layer = project.addMapLayer(q.QgsVectorLayer(str(tmp_path / "od.csv")))
    garbled = dict(zip(("ORIGIN_FIELD", "DESTINATION_FIELD", "TRIPS_FIELD"), layer.fields().names()))
    for demand in ({"DEMAND": layer, **garbled}, {"DEMAND": str(tmp_path / "od16.csv")}):
        skims = run("dial", **lines, **demand, OUTPUT=TEMPORARY, SKIMS=TEMPORARY)["SKIMS"]
        assert (column(skims, "origin"), column(skims, "least_cost")) == (["서울역"], [3.5])


def test_outputs_beside_inputs_and_over_earlier_ones(run, tmp_path):
    path = shutil.copyfile(SAMPLE, tmp_path / "city.gpkg")
    inputs = {"LINES": f"{path}|layername=lines", "DEMAND": f"{path}|layername=od"}
    with pytest.raises(q.QgsProcessingException, match="“Flows” would overwrite “Lines”"):
        run("dial", **inputs, OUTPUT=str(path))
    beside = f"ogr:dbname='{path}' table=\"flows\" (geom)"
    first = column(run("dial", **inputs, OUTPUT=beside)["OUTPUT"], "flow")
    shown = q.QgsVectorLayer(f"{path}|layername=flows")
    with pytest.raises(q.QgsProcessingException, match="not a number"):
        run("dial", **inputs, TIME_FIELD="color", OUTPUT=beside)
    assert column(shown, "flow") == first
    assert column(run("dial", **inputs, THETA=0.1, OUTPUT=beside)["OUTPUT"], "flow") != first
    assert len(column(inputs["LINES"], "time")) == len(first)
    assert q.QgsVectorLayer(f"{path}|layername=flows").listStylesInDatabase()[0] == 1


def test_two_way_rows_with_one_fid_all_reach_the_file(run, tmp_path):
    (tmp_path / "l.csv").write_text("fid,from,to,time\n7,1,2,1\n")
    (tmp_path / "d.csv").write_text("o,d,trips\n1,2,5\n")
    run("dial", LINES=str(tmp_path / "l.csv"), DEMAND=str(tmp_path / "d.csv"), OUTPUT=str(tmp_path / "f.gpkg"))
    with closing(sqlite3.connect(tmp_path / "f.gpkg")) as database:
        assert database.execute("SELECT link_id, flow FROM f").fetchall() == [(7, 5), (7, 0)]


class Meddler(q.QgsProcessingFeedback):
    """Acts once, when the run is under way."""

    def __init__(self, act):
        super().__init__()
        self.acts = [act]
        self.progressChanged.connect(lambda percent: self.acts.pop()(self) if percent > 1 and self.acts else None)


@pytest.fixture
def endless(city, tmp_path):
    (tmp_path / "f.gpkg").write_text("earlier")
    yield {**city, "DRAWS": 1_000_000, "OUTPUT": str(tmp_path / "f.gpkg")}
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_killed_worker_is_an_error_and_is_replaced(run, city, endless):
    with pytest.raises(q.QgsProcessingException, match="stopped unexpectedly"):
        run("probit", Meddler(lambda _: os.kill(WORKER.pid, signal.SIGKILL)), **endless)
    assert run("dial", **city, OUTPUT=TEMPORARY)["TRIPS_ASSIGNED"] > 0


@pytest.mark.parametrize("stuck", [False, True])
def test_cancel_always_works(run, city, endless, stuck):
    def cancel(feedback):
        pids.append(WORKER.pid)
        if stuck:
            os.kill(WORKER.pid, signal.SIGSTOP)
        feedback.cancel()

    pids = []
    assert "TRIPS_ASSIGNED" not in run("probit", Meddler(cancel), **endless)
    assert run("dial", **city, OUTPUT=TEMPORARY)["TRIPS_ASSIGNED"] > 0
    assert (WORKER.pid == pids[0]) != stuck


def test_two_runs_at_once(city, qtbot):
    """As tasks, which is how two dialogs run them."""
    demands, found, runs = ("od", "od_late"), {}, []
    algorithm = q.QgsApplication.processingRegistry().algorithmById("logitflow:probit")
    for name in demands:
        values = {**city, "DEMAND": f"{SAMPLE}|layername={name}", "OUTPUT": TEMPORARY}
        context, feedback = q.QgsProcessingContext(), q.QgsProcessingFeedback()
        task = q.QgsProcessingAlgRunnerTask(algorithm, values, context, feedback)
        task.executed.connect(lambda ok, results, name=name: found.update({name: results.get("TRIPS_ASSIGNED")}))
        runs.append((task, context, feedback))  # a task does not keep the other two alive
    for task, *_ in runs:
        q.QgsApplication.taskManager().addTask(task)
    qtbot.waitUntil(lambda: len(found) == 2 and not q.QgsApplication.taskManager().count(), timeout=300_000)
    assert found == {name: sum(column(f"{SAMPLE}|layername={name}", "trips")) for name in demands}


def test_the_shipped_models(run, city, tmp_path):
    def model(name, **values):
        outputs = (
            q.QgsApplication.processingRegistry().algorithmById(f"logitflow:{name}").destinationParameterDefinitions()
        )
        results = run(name, **values, **{output.name(): TEMPORARY for output in outputs})
        return {output.description(): results[output.name()] for output in outputs}

    (tmp_path / "od.csv").write_text("origin,destination,trips\nN,S,10\n")
    assert (
        sum(
            column(
                model("GTFS to flow map", FEED=str(write_feed(tmp_path / "f.zip")), DEMAND=str(tmp_path / "od.csv"))[
                    "Flows"
                ],
                "flow",
            )
        )
        == 20
    )
    fitted = model("Calibrate, assign and compare with counts", **city, COUNT_FIELD="observed")
    assert sum(map(abs, column(fitted["Difference"], "difference"))) < 0.04 * sum(column(city["LINES"], "observed"))
    change = model(
        "Base against scenario",
        BASE=city["LINES"],
        SCENARIO=f"{SAMPLE}|layername=lines_scenario",
        DEMAND=city["DEMAND"],
    )["Change"]
    assert min(f["difference"] for f in change.getFeatures() if f["line"] == "Orbital") > 0
    assert "more than the reference" in [item.label() for item in change.renderer().legendSymbolItems()]


def test_qgis_itself_never_imports_the_engine(run, city):
    run("dial", **city, OUTPUT=TEMPORARY)
    assert not {"numba", "logitflow.core", "logitflow.api", "logitflow.formats"} & set(sys.modules)


def test_skims_as_omx(run, city, tmp_path):
    skims = run("dial", **city, OUTPUT=TEMPORARY, SKIMS=str(tmp_path / "s.omx"))["SKIMS"]
    assert run("importmatrix", INPUT=skims, SHEET="trips", OUTPUT=TEMPORARY)["TRIPS"] == sum(
        column(city["DEMAND"], "trips")
    )
