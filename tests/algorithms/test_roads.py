"""A synthetic GMNS network, from its import to an equilibrium with classes."""

from dialog_support import chosen, widget_of
from qgis import core as q
from qgis.PyQt.QtCore import QVariant

FILES = {
    "config": "long_length,speed\nkm,kph",
    "node": "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,0.01,0,\n3,0.02,0,2\n4,0.01,0.01,2",
    "link": "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,allowed_uses\n"
    "1,1,2,0,1,60,900,\n2,2,3,1,1,60,900,\n3,2,4,1,2,60,900,car\n4,1,4,1,5,60,900,",
    "movement": "node_id,ib_link_id,ob_link_id\n2,1,3",
    "use_definition": "use,pce\ncar,1\ntruck,2",
    "demand": "o_zone_id,d_zone_id,volume,use\n1,2,100,car\n1,2,10,truck",
}


def test_imported_roads_keep_their_turns_zones_and_classes(run, project, tmp_path):
    for name, text in FILES.items():
        (tmp_path / f"{name}.csv").write_text(text)
    made = run("importgmns", INPUT=str(tmp_path / "link.csv"), OUTPUT=str(tmp_path / "n.gpkg"))
    names = ("STATIONS", "LINES", "TURNS", "CONNECTORS", "CLASSES", "OD")
    layers = {name: project.addMapLayer(q.QgsVectorLayer(made[name], name.lower())) for name in names}
    for side, expression in (("ab", "capacity"), ("ba", "50")):
        layers["LINES"].addExpressionField(expression, q.QgsField(f"capacity_{side}", QVariant.Double))

    algorithm = q.QgsApplication.processingRegistry().createAlgorithmById("logitflow:userequilibrium")
    dialog = algorithm.createCustomParametersWidget(None)
    assert chosen(dialog, "TURNS", "CONNECTORS") == [layers["TURNS"], layers["CONNECTORS"]]
    assert widget_of(dialog, "CAPACITY_FIELD").lineEdit().placeholderText() == "capacity_ab"

    flows = run("userequilibrium", DEMAND=layers.pop("OD"), **layers, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    found = [[row[field] for field in ("flow_car", "flow_truck", "pce_flow")] for row in flows.getFeatures()]
    assert found == [[100, 0, 100], [0, 0, 0], [0, 0, 0], [100, 0, 100], [0, 10, 20]]
