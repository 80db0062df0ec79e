"""What a dialog starts with: no guess rather than a wrong one."""

import shutil

import pytest
from dialog_support import add, chosen, in_memory, in_sight, named, put, saved, wrappers_of
from pixels import legend
from qgis import core as q

from support import SAMPLE, write_feed

PAIRS = "origin:integer destination:integer trips:double"
WALKS = "zone:string station:integer time:double in_reach:integer"


def test_stations_stay_filled_in_under_a_second_lines_layer(dialog_of, linden, project, tmp_path):
    import processing

    _, demand, _, _, stations = linden
    copy = {"INPUT": linden[3], "OUTPUT": f"ogr:dbname='{tmp_path / 'scenario.gpkg'}' table=\"lines\" (geom)"}
    processing.run("native:promotetomulti", copy)
    (second,) = add(tmp_path / "scenario.gpkg", "lines")
    assert chosen(dialog_of("dial"), "STATIONS", "LINES") == [stations, second]
    foreign = q.QgsVectorLayer("LineString?field=from:string&field=to:string&field=time:double", "lines", "memory")
    feature = q.QgsFeature(foreign.fields())
    feature.setAttributes(["here", "there", 1.0])
    foreign.dataProvider().addFeature(feature)
    project.layerTreeRoot().insertLayer(0, project.addMapLayer(foreign, False))
    project.removeMapLayers([layer.id() for layer in (second, linden[3], demand, linden[0])])
    assert chosen(dialog_of("dial"), "STATIONS", "LINES", "TRANSFERS") == [None, foreign, None]


def test_connectors_are_filled_in_only_for_a_demand_between_zones(dialog_of, press_run, linden, tmp_path):
    _, by_station, _, lines, stations = linden
    zones, by_zone = add(tmp_path / "city.gpkg", "zones", "od_zones")
    dialog = dialog_of("connectzones", OUTPUT=saved(f"{tmp_path / 'connectors.gpkg'}"))
    assert chosen(dialog, "ZONES", "STATIONS", "LINES", "STREETS") == [zones, stations, lines, None]
    assert press_run(dialog)["ZONES_OUT_OF_REACH"] == 0
    connectors = named("connectors")
    assert list(legend(connectors)) == ["walk", "nothing in reach"]
    dialog = dialog_of("dial")
    assert chosen(dialog, "DEMAND", "CONNECTORS") == [by_station, None]
    dialog.setParameters({"DEMAND": by_zone.id()})
    assert chosen(dialog, "CONNECTORS") == [connectors]
    assert press_run(dialog)["TRIPS_UNASSIGNED"] == 0
    dialog.setParameters({"DEMAND": by_station.id()})
    assert chosen(dialog, "CONNECTORS") == [None]
    dialog = dialog_of("skim", OPPORTUNITIES=zones.id(), CUTOFF=30)
    assert chosen(dialog, "CONNECTORS") == [connectors]
    assert press_run(dialog)["PAIR_COUNT"] == zones.featureCount() * (zones.featureCount() - 1)
    assert named("Access").geometryType() == zones.geometryType()
    assert named("Access").renderer().legendSymbolItems()[0].label() == "jobs within 30 min"


def test_routes_are_known_by_their_links_and_never_mistaken_for_a_demand(dialog_of, linden, project):
    routes = in_memory(project, "gps", "origin:integer destination:integer links:string trips:double")
    in_memory(project, "matrix", "origin:integer destination:integer trips:double")
    assert chosen(dialog_of("coverage"), "ROUTES") == [routes]


def test_calibration_fills_in_no_services_unasked(dialog_of, linden, tmp_path):
    (services,) = add(tmp_path / "city.gpkg", "services")
    assert chosen(dialog_of("strategies"), "SERVICES") == [services]
    assert chosen(dialog_of("calibrate"), "LINES", "SERVICES") == [linden[3], None]


@pytest.mark.parametrize("ending", ["|layername=lines", ""])
def test_the_lines_of_a_geopackage_bring_its_other_tables(dialog_of, press_run, tmp_path, ending):
    path = shutil.copyfile(SAMPLE, tmp_path / "city.gpkg")
    dialog = dialog_of("strategies", LINES=f"{path}{ending}")
    expected = [f"{path}|layername={name}" for name in ("stations", "transfers", "od", "services")]
    assert chosen(dialog, "STATIONS", "TRANSFERS", "DEMAND", "SERVICES") == expected
    assert press_run(dialog)["TRIPS_ASSIGNED"] == sum(f["trips"] for f in q.QgsVectorLayer(expected[2]).getFeatures())


def test_a_timetable_brings_the_tables_of_its_own_network(dialog_of, linden, run, tmp_path):
    path = tmp_path / "feed.gpkg"
    run("importgtfs", INPUT=str(write_feed(tmp_path / "feed.zip")), TIMETABLE=True, OUTPUT=str(path))
    dialog = dialog_of("timetable", TIMETABLE=str(path))
    own = [f"{path}|layername={name}" for name in ("timetable", "stations")]
    assert chosen(dialog, "TIMETABLE", "STATIONS", "DEMAND") == [*own, None]


def test_a_table_that_the_history_left_empty_stays_so(dialog_of, linden):
    assert chosen(dialog_of("strategies", SERVICES=None, TRANSFERS=None), "SERVICES", "TRANSFERS") == [None, None]


def test_other_lines_bring_their_own_tables_but_leave_what_the_user_chose(dialog_of, linden, tmp_path):
    late, _, _, lines, stations = linden
    other = add(shutil.copyfile(SAMPLE, tmp_path / "other.gpkg"), "od", "lines", "stations")
    dialog = dialog_of("dial")
    assert chosen(dialog, "DEMAND", "LINES", "STATIONS") == other
    put(dialog, DEMAND=late, TRANSFERS=None, LINES=lines)
    assert chosen(dialog, "DEMAND", "TRANSFERS", "STATIONS") == [late, None, stations]


@pytest.mark.parametrize(("name", "loading"), [("scenario", "strategies"), ("skim", "optimal-strategies")])
def test_a_dialog_starts_on_a_loading_that_uses_the_services(dialog_of, linden, name, loading):
    dialog = dialog_of(name)
    assert dialog.createProcessingParameters()["LOADING"] == loading
    assert chosen(dialog, "SERVICES") != [None]
    put(dialog, SERVICES=None)
    assert "strategies" not in dialog.createProcessingParameters()["LOADING"]
    assert dialog_of(name, LOADING="markov").createProcessingParameters()["LOADING"] == "markov"


@pytest.mark.parametrize("name", ["strategies", "transitequilibrium", "scenario"])
def test_the_period_is_in_view_where_it_decides_a_figure(dialog_of, linden, name):
    dialog = dialog_of(name)
    assert "PERIOD" in in_sight(dialog)
    assert dialog.createProcessingParameters()["PERIOD"] is None  # so that the run can say what it assumed


def test_a_scenarios_connectors_are_not_taken_for_those_of_the_base(dialog_of, linden, project):
    in_memory(project, "od", "origin:string destination:string trips:double", [("n", "s", 5)])
    base = in_memory(project, "Connectors", WALKS, [("n", 1, 4, 1), ("s", 2, 9, 1)])
    in_memory(project, "Connectors 2", WALKS, [("n", 1, 4, 1), ("s", 2, 9, 1), ("s", 9001, 2, 1)])
    demand = project.layerTreeRoot().findLayers()[2].layer()
    assert chosen(dialog_of("scenario", DEMAND=demand.id()), "CONNECTORS", "SCENARIO_CONNECTORS") == [base, None]
    in_memory(project, "Connectors 3", WALKS, [("n", 3, 4, 1), ("s", 2, 9, 1)])
    assert chosen(dialog_of("scenario", DEMAND=demand.id()), "CONNECTORS") == [None]


@pytest.mark.parametrize("name", ["connectzones", "GTFS and zones to flow map"])
def test_zones_are_never_a_table_that_merely_has_an_id(dialog_of, project, name):
    add(SAMPLE, "transfers", "stations")
    in_memory(project, "walks", "station_id:integer id:integer time:double")
    assert chosen(dialog_of(name), "ZONES") == [None]


def test_a_demand_is_never_taken_for_lines(any_dialog_of, project):
    in_memory(project, "journeys", f"{PAIRS} minutes:double")
    dialog = any_dialog_of("dial")
    wrapper = wrappers_of(dialog)["LINES"]
    assert not (wrapper.value().staticValue() if hasattr(dialog, "childId") else wrapper.parameterValue())


def test_each_row_of_a_batch_is_filled_in(batch_of, linden):
    dialog = batch_of("dial")
    dialog.mainWidget().addRow(2)
    for row in range(3):
        values = [wrappers_of(dialog, row)[name].parameterValue() for name in ("DEMAND", "TRANSFERS", "LINES")]
        assert values == [layer.id() for layer in linden[1:4]]
