"""The flow map, checked on its pixels."""

import pytest
from pixels import cross_section, labels_at, legend
from qgis import core as q
from qgis.PyQt.QtGui import QColor

from logitflow.common.palette import FLOW, LOAD_STEPS, NEW
from logitflow.maps import bands, styles
from support import SAMPLE

ODD = "<b>O'Hare\\ [% 1 %]"


def track(*rows):
    """Segments along one east-west track: (eastbound, line, colour, riders)."""
    layer = q.QgsVectorLayer("LineString?crs=EPSG:3857&field=line:string&field=color:string", "track", "memory")
    layer.dataProvider().addAttributes([q.QgsVectorLayer("None?field=x:double", "", "memory").fields()[0]])
    layer.dataProvider().renameAttributes({2: 'rid"ers'})
    layer.updateFields()
    for eastbound, *values in rows:
        feature = q.QgsFeature(layer.fields())
        feature.setGeometry(q.QgsGeometry.fromWkt("LineString(0 0, 100 0)" if eastbound else "LineString(100 0, 0 0)"))
        feature.setAttributes(values)
        layer.dataProvider().addFeature(feature)
    return layer


@pytest.mark.parametrize("side", ["right", "left"])
def test_bands_are_proportional_sided_and_stacked(run, side):
    layer = track(
        (True, ODD, "#ff0000", 100),
        (True, "b", "0000ff", 300),
        (False, ODD, "#ff0000", 200),
        (False, "b", "0000ff", None),
    )
    run("styleflows", FLOWS=layer, FLOW_FIELD='rid"ers', MAX_WIDTH=8, SIDE=side)
    expected = [("#ff0000", 4), ("#ff0000", 2), ("#0000ff", 6)]
    assert cross_section(layer) == (expected if side == "right" else expected[::-1])
    widths = {label: symbol.width() for label, symbol in legend(layer, 2500).items()}
    assert [widths[label] for label in ("200", "100", "20")] == pytest.approx([4, 2, 0.4])
    assert ODD.replace("[%", "[ %") in widths


def test_very_many_lines_keep_their_colours(run):
    layer = track(*((True, f"line {k}", "#00a000" if k else "#ff0000", 0 if k > 1 else 50) for k in range(60)))
    run("styleflows", FLOWS=layer, FLOW_FIELD='rid"ers', MAX_WIDTH=4)
    assert cross_section(layer) == [("#ff0000", 2), ("#00a000", 2)]


def test_styling_a_file_in_place_twice(run, city, tmp_path):
    path = run("dial", **city, OUTPUT=str(tmp_path / "f.gpkg"))["OUTPUT"]
    for _ in range(2):
        run("styleflows", FLOWS=path, FLOW_FIELD="load")
    layer = q.QgsVectorLayer(path)
    assert "load, each way" in [item.label() for item in layer.renderer().legendSymbolItems()]
    with pytest.raises(q.QgsProcessingException, match="The fields found are: fid, link_id"):
        run("styleflows", FLOWS=path, FLOW_FIELD="riders")


def test_a_batch_has_a_style_for_each_demand_on_one_scale(run, city):
    demands = [f"{SAMPLE}|layername={name}" for name in ("od", "od_late")]
    layer = run("batch", LINES=city["LINES"], DEMANDS=demands, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    legends = []
    for name in ("flow_od", "flow_od_late"):
        assert layer.styleManager().setCurrentStyle(name)
        items = layer.renderer().legendSymbolItems()
        assert f"{name}, each way" in [item.label() for item in items]
        legends.append([(item.label(), round(item.symbol().width(), 3)) for item in items[-3:]])
    assert legends[0] == legends[1]


RED, GREEN, BLUE = "#ff0000", "#00a000", "#0000ff"
MIDDLE = q.QgsPointXY(50, 0)


@pytest.fixture
def three(run):
    """Three lines on one track, 1, 2 and 3 mm wide."""
    layer = track((True, "a", RED, 100), (True, "b", GREEN, 200), (True, "c", BLUE, 300))
    run("styleflows", FLOWS=layer, FLOW_FIELD='rid"ers', MAX_WIDTH=6)
    return layer


def test_a_copy_with_other_feature_ids_keeps_its_bands(three):
    copy = track((True, "c", BLUE, 300), (False, "a", RED, 0), (True, "b", GREEN, 200), (True, "a", RED, 100))
    copy.setRenderer(three.renderer().clone())
    assert cross_section(copy) == [(RED, 1), (GREEN, 2), (BLUE, 3)]


def test_bands_close_up_behind_a_filter_and_follow_edits(three, project, qtbot):
    project.addMapLayer(three)
    three.renderer().rootRule().children()[2].symbol().setColor(QColor("#123456"))  # the user's own choice
    three.setSubsetString("line <> 'a'")
    assert cross_section(three, side="right", within=5.1) == [(GREEN, 2), ("#123456", 3)]
    three.setSubsetString("")
    three.startEditing()
    three.changeAttributeValue(1, 2, 400)
    three.deleteFeature(2)
    three.addFeature(next(track((True, "bb", "#ff00ff", 150)).getFeatures()))
    qtbot.waitUntil(lambda: "bb" in legend(three))
    assert cross_section(three, side="right", within=8.6) == [(RED, 4), ("#ff00ff", 1.5), ("#123456", 3)]
    assert labels_at(three, 150, MIDDLE) == {"400 + 150 + 300"}
    three.rollBack()


@pytest.mark.parametrize(("scale", "wider"), [(1000, 1), (150, 2), (40, 4)])
def test_bands_widen_close_up_as_the_legend_says(three, scale, wider):
    assert cross_section(three, scale=scale) == [(RED, wider), (GREEN, 2 * wider), (BLUE, 3 * wider)]
    samples = {label: symbol.width() for label, symbol in legend(three, scale).items() if label[0].isdigit()}
    assert len(samples) > 1
    assert all(width == pytest.approx(float(label.split()[0]) * wider / 100) for label, width in samples.items())


def test_flows_are_labelled_close_up_only(three):
    assert labels_at(three, 1000, MIDDLE) == set()
    assert labels_at(three, 150, MIDDLE) == {"100 + 200 + 300"}


def test_the_users_own_labels_stay(run):
    layer, own = track((True, "a", RED, 100)), q.QgsPalLayerSettings()
    own.fieldName = "line"
    layer.setLabeling(q.QgsVectorLayerSimpleLabeling(own))
    run("styleflows", FLOWS=layer, FLOW_FIELD='rid"ers')
    assert layer.labeling().settings().fieldName == "line"


def test_a_lines_colour_does_not_depend_on_the_others(run):
    colours = []
    for names in (["Harbour"], ["Harbour", "Hill", "7"], ["Airport", "1", "Hill", "7", "Harbour"]):
        layer = track(*((True, name, None, 10) for name in names))
        run("styleflows", FLOWS=layer, FLOW_FIELD='rid"ers')
        colours.append({name: legend(layer)[name].color().name() for name in names})
    assert colours[0].items() <= colours[1].items() <= colours[2].items()


def test_the_patterns_of_a_route_share_its_band(run):
    layer = track((True, "9 short", RED, 100), (True, "7", BLUE, 200), (True, "9 long", RED, 300))
    layer.addExpressionField("left(line, 1)", q.QgsField("route", layer.fields()[0].type()))
    run("styleflows", FLOWS=layer, FLOW_FIELD='rid"ers', MAX_WIDTH=6)
    assert cross_section(layer) == [(BLUE, 2), (RED, 4)]
    assert {"7", "9"} <= set(legend(layer))


def test_a_street_with_hundreds_of_routes_has_one_band_and_the_routes_on_request(run):
    layer = track(*((True, f"bus {k}", RED if k < 100 else BLUE, 1 if k else 101) for k in range(300)))
    run("styleflows", FLOWS=layer, FLOW_FIELD='rid"ers', MAX_WIDTH=8)
    assert cross_section(layer) == [(FLOW, 8)]
    assert labels_at(layer, 150, MIDDLE) == {"400"}
    assert layer.styleManager().setCurrentStyle("By line")
    assert cross_section(layer)[0] == (RED, 4)
    run("styleflows", FLOWS=layer, FLOW_FIELD='rid"ers', MAX_WIDTH=4, BANDS="total")
    assert (cross_section(layer), layer.styleManager().styles()) == ([(FLOW, 4)], ["default"])


def test_a_file_styled_in_place_can_be_read_at_once(run, city, project, tmp_path):
    layer = project.addMapLayer(q.QgsVectorLayer(run("dial", **city, OUTPUT=str(tmp_path / "f.gpkg"))["OUTPUT"]))
    run("styleflows", FLOWS=layer, MAX_WIDTH=5)
    assert len(list(layer.getFeatures())) == layer.featureCount() > 0


def test_congestion_routes_and_a_drawn_line_show():
    layer = track((True, "a", RED, 0.9), (True, "b", RED, 0.3))
    for name in ("flow", "flow_capacity", "probability"):
        layer.addExpressionField('"rid""ers"', q.QgsField(name, layer.fields()[2].type()))
    styles.apply(layer, "congestion", {})
    assert cross_section(layer) == [(LOAD_STEPS[2][1], 2.25), (LOAD_STEPS[0][1], 0.75)]
    layer.setSubsetString("line = 'a'")
    styles.apply(layer, "routes", {})
    assert [width for _, width in cross_section(layer)] == [2.7]
    styles.apply(layer, "network", {})
    layer.setSubsetString("line = 'b'")
    assert cross_section(layer) == [(NEW, 0.5)]


def test_a_saved_project_reopens_with_its_views_and_bands(run, project, tmp_path, city):
    demands = [f"{SAMPLE}|layername={name}" for name in ("od", "od_late")]
    path = run("batch", LINES=city["LINES"], DEMANDS=demands, OUTPUT=str(tmp_path / "p.gpkg"))["OUTPUT"]
    project.addMapLayer(q.QgsVectorLayer(path, "p")).styleManager().setCurrentStyle("flow_od_late")
    assert project.write(str(tmp_path / "p.qgs"))
    assert project.read(str(tmp_path / "p.qgs"))
    (layer,) = project.mapLayers().values()
    manager = layer.styleManager()
    assert (manager.currentStyle(), manager.styles()) == ("flow_od_late", ["flow_od", "flow_od_late"])
    assert bands.has_bands(layer)
