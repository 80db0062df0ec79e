"""What a planner sees of a run: each name once, one meaning for a colour, and nothing in the way."""

import gc
from types import SimpleNamespace

import pytest
from pixels import labels_on, legend
from qgis import core as q
from qgis import gui
from qgis.PyQt.QtWidgets import QPushButton

from logitflow.common import palette
from logitflow.maps import arrival, styles
from logitflow.maps.screen import Screen
from support import SAMPLE, data

TEMPORARY = "TEMPORARY_OUTPUT"


def sample(name):
    return f"{SAMPLE}|layername={name}"


def test_a_station_is_named_once_whichever_layers_are_shown(run, city, project):
    stations = q.QgsVectorLayer(city["STATIONS"])
    styles.apply(stations, "nodes", {})
    runs = [run("dial", **city, OUTPUT=TEMPORARY, STATION_FLOWS=TEMPORARY) for _ in range(2)]
    layers = [stations, *(own[key] for own in runs for key in ("OUTPUT", "STATION_FLOWS"))]
    project.addMapLayers(layers)
    for shown in (layers, layers[1:], layers[1::2], layers[3:4]):
        names = labels_on(shown, 100_000)
        assert len(names) == len(set(names)) > 40


def test_a_batch_names_its_stations(run, city):
    tables = {key: city[key] for key in ("STATIONS", "LINES")}
    assert "Airport" in labels_on([run("batch", **tables, DEMANDS=[sample("od")], OUTPUT=TEMPORARY)["OUTPUT"]], 100_000)


def test_a_scenarios_maps_agree_on_gains_and_name_the_new_stations(run, city, project):
    names = {"DEMAND": "od", "CONNECTORS": "connectors", "ZONES": "zones", "NEW_LINES": "line"}
    tables = {**city, **{key: sample(f"newlands_{name}") for key, name in names.items()}}
    results = run("scenario", **tables, OUTPUT=TEMPORARY, PLACES=TEMPORARY, STATION_CHANGES=TEMPORARY)
    layers = project.addMapLayers([results[key] for key in ("STATION_CHANGES", "OUTPUT", "PLACES")])
    colours = {label: symbol.color().name() for layer in layers for label, symbol in legend(layer).items()}
    assert colours["more trips"] == palette.GAIN
    assert colours["fewer trips"] == colours["fewer entries"] == palette.LOSS
    assert "closed" not in colours
    edited = run("scenario", **city, SCENARIO_LINES=sample("lines_scenario"), OUTPUT=TEMPORARY, PLACES=TEMPORARY)
    assert legend(edited["PLACES"])["Hours saved, by origin"].color().name() == palette.GAIN
    shown = labels_on(layers[:2], 110_000)
    new = list(layers[0].getFeatures("status = 'new'"))
    assert len(new) == 3
    for station in new:
        assert [text for text in shown if station["name"] in text] == [
            f"{station['name']} {station['entries']:,.0f} entries"
        ]


def test_selected_links_are_what_the_map_shows(run, city):
    layer = run("dial", **city, SELECT_LINKS="3", OUTPUT=TEMPORARY)["OUTPUT"]
    assert layer.styleManager().currentStyle() == "Selected links"
    assert len(layer.styleManager().styles()) > 1


def test_a_new_result_switches_off_what_would_muddle_it_and_stays_under_the_stations(run, city, project, qtbot):
    plain, stations, zones = (q.QgsVectorLayer(sample(name)) for name in ("lines", "stations", "zones"))
    styles.apply(stations, "nodes", {})
    old, new = (run("dial", **city, OUTPUT=TEMPORARY)["OUTPUT"] for _ in range(2))
    for layer in (zones, plain, old, stations, new):
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    arrival.place(new, "flow")
    qtbot.waitUntil(lambda: project.layerTreeRoot().checkedLayers() == [stations, new, zones])
    circles = project.addMapLayer(run("criticality", **city, CLOSE="stations", OUTPUT=TEMPORARY)["OUTPUT"])
    arrival.place(circles, "closures")
    qtbot.waitUntil(lambda: set(project.layerTreeRoot().checkedLayers()) == {circles, stations, plain, zones})


def test_areas_lie_under_the_network(run, city, project, qtbot):
    network = [q.QgsVectorLayer(sample(name)) for name in ("stations", "lines")]
    zones = {"ZONES": sample("zones"), "STATIONS": city["STATIONS"]}
    walks = run("connectzones", **zones, OUTPUT=TEMPORARY)["OUTPUT"]
    tables = {"STATIONS": city["STATIONS"], "LINES": city["LINES"], "CONNECTORS": walks}
    access = run("skim", **tables, OPPORTUNITIES=sample("zones"), OUTPUT=TEMPORARY, ACCESS=TEMPORARY)["ACCESS"]
    for layer in (access, *network):
        project.layerTreeRoot().addLayer(project.addMapLayer(layer, False))
    arrival.place(access, "access")
    qtbot.waitUntil(lambda: project.layerTreeRoot().checkedLayers() == [*network, access])


@pytest.fixture
def window(project):
    canvas, view, bar = gui.QgsMapCanvas(), gui.QgsLayerTreeView(), gui.QgsMessageBar()
    model = q.QgsLayerTreeModel(project.layerTreeRoot())
    view.setModel(model)
    parts = SimpleNamespace(mapCanvas=lambda: canvas, layerTreeView=lambda: view, messageBar=lambda: bar, model=model)
    screen = Screen(parts)
    yield parts
    screen.deleteLater()


def test_a_map_in_degrees_is_offered_its_own_zone(window, project, qtbot):
    layer = q.QgsVectorLayer("Point?crs=EPSG:4326&field=station_id:integer", "stations", "memory")
    for point in ("Point(151.1 -33.8)", "Point(151.2 -33.9)"):
        feature = q.QgsFeature(layer.fields())
        feature.setGeometry(q.QgsGeometry.fromWkt(point))
        layer.dataProvider().addFeature(feature)
    window.mapCanvas().setDestinationCrs(layer.crs())
    project.addMapLayer(layer)
    qtbot.waitUntil(lambda: bool(window.messageBar().items()))
    gc.collect()
    window.messageBar().currentItem().findChild(QPushButton).click()
    assert (project.crs().authid(), window.messageBar().items()) == ("EPSG:32756", [])


def test_the_legend_lists_only_the_widths_of_the_present_scale(window, run, city, project, qtbot):
    layer = project.addMapLayer(run("dial", **city, OUTPUT=TEMPORARY)["OUTPUT"])
    view, canvas = window.layerTreeView(), window.mapCanvas()
    canvas.setDestinationCrs(layer.crs())
    canvas.setExtent(layer.extent())

    def headings():
        nodes = window.model.layerLegendNodes(project.layerTreeRoot().findLayer(layer))
        rows = (view.proxyModel().mapFromSource(window.model.legendNode2index(node)) for node in nodes)
        return [row.data() for row in rows if not view.isRowHidden(row.row(), row.parent()) and "Flow" in row.data()]

    for scale, heading in ((200_000, "Flow, each way"), (1000, "Flow, each way, very close up")):
        canvas.zoomScale(scale)
        qtbot.waitUntil(lambda heading=heading: headings() == [heading])


def test_londons_busy_and_quiet_segments_are_told_apart(run):
    tables = {key: f"{data('london/london.gpkg')}|layername={key.lower()}" for key in ("STATIONS", "LINES")}
    layer = run("dial", **tables, DEMAND=f"{data('london/london.gpkg')}|layername=od", OUTPUT=TEMPORARY)["OUTPUT"]
    widths = {label: symbol.width() for label, symbol in legend(layer, 250_000).items()}
    assert widths["50,000"] - widths["5,000"] > 1
    names = labels_on([layer], 250_000)
    assert {"Stratford", "Waterloo", "Epping"} <= set(names)
    assert len(names) < 25
