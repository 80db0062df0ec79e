"""No kind of destination that QGIS offers harms what else is there."""

import csv
import os

import openpyxl
import pytest
from osgeo import ogr
from qgis import core as q


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "stations.csv").write_text("station_id,name,x,y\nP,=1+2,2,48\nQ,-3,2.01,48\n")
    (tmp_path / "lines.csv").write_text("from,to,time,direction,@note\nP,Q,3,1,+x\n")
    (tmp_path / "demand.csv").write_text("o,d,trips\nP,Q,5\n")
    return {name.upper(): str(tmp_path / f"{name}.csv") for name in ("stations", "lines", "demand")}


def make(path, driver, names, *options):
    """A file with a point in each of these layers."""
    file = ogr.GetDriverByName(driver).CreateDataSource(str(path), list(options))
    for name in names:
        layer = file.CreateLayer(name, geom_type=ogr.wkbPoint)
        layer.CreateField(ogr.FieldDefn("word", ogr.OFTString))
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["word"] = "kept"
        if feature.GetGeomFieldCount():
            feature.SetGeometry(ogr.CreateGeometryFromWkt("POINT (1 1)"))
        layer.CreateFeature(feature)


def values(source, field):
    return [feature[field] for feature in q.QgsVectorLayer(str(source)).getFeatures()]


@pytest.mark.parametrize(
    ("name", "options", "form"),
    [
        ("d.sqlite", [], "ogr:dbname='{}' table=\"{}\" (geom)"),
        ("d.sqlite", ["SPATIALITE=YES"], "ogr:dbname='{}' table=\"{}\" (geom)"),
        ("d.db", ["SPATIALITE=YES"], "spatialite://dbname='{}' table=\"{}\" (geom)"),
        ("d.sqlite", [], "{}|layername={}"),
        ("d.gpkg", [], "ogr://{}|layername={}"),
    ],
)
def test_a_database_keeps_its_other_tables(run, tables, tmp_path, name, options, form):
    path = tmp_path / name
    make(path, "GPKG" if name.endswith("gpkg") else "SQLite", ["am_peak"], *options)
    for _ in range(2):
        result = run("dial", **tables, OUTPUT=form.format(path, "AM-peak"), SKIMS=form.format(path, "skims"))
    assert (values(result["OUTPUT"], "flow"), values(result["SKIMS"], "trips")) == ([5], [5])
    assert result["OUTPUT"] == f"{path}|layername=AM-peak"
    assert values(f"{path}|layername=am_peak", "word") == ["kept"]
    assert q.QgsVectorLayer(result["OUTPUT"]).listStylesInDatabase()[0] == 1
    assert not path.with_suffix(".qml").exists()  # it would style every table
    with pytest.raises(q.QgsProcessingException, match="would overwrite “O-D demand”"):
        run("dial", **{**tables, "DEMAND": result["SKIMS"]}, OUTPUT=form.format(path, "skims"))


@pytest.mark.parametrize(("name", "driver"), [("b.xlsx", "XLSX"), ("b.ods", "ODS"), ("b.gml", "GML"), ("b.kml", "KML")])
def test_a_file_of_several_layers_is_not_replaced(run, tables, tmp_path, name, driver):
    make(tmp_path / name, driver, ["one", "two"])
    before = (tmp_path / name).read_bytes()
    with pytest.raises(q.QgsProcessingException, match="holds one, two"):
        run("dial", **tables, OUTPUT=str(tmp_path / name))
    assert (tmp_path / name).read_bytes() == before
    for _ in range(2):
        result = run("dial", **tables, OUTPUT=str(tmp_path / f"own-{name}"))
    assert list(map(float, values(result["OUTPUT"], "flow"))) == [5]


def test_appending_keeps_the_rows_that_are_there(run, tables, tmp_path):
    make(tmp_path / "all.gpkg", "GPKG", ["all"])
    target = q.QgsVectorLayer(str(tmp_path / "all.gpkg"))
    mapping = q.QgsRemappingSinkDefinition()
    mapping.setDestinationFields(target.fields())
    mapping.setDestinationWkbType(target.wkbType())
    mapping.addMappedField("word", q.QgsProperty.fromField("station_id"))
    output = q.QgsProcessingOutputLayerDefinition(target.source())
    output.setRemappingDefinition(mapping)
    run("dial", **tables, OUTPUT="TEMPORARY_OUTPUT", STATION_FLOWS=output)
    assert values(target.source(), "word") == ["kept", "P", "Q"]


def test_an_import_keeps_other_layers(run, tmp_path):
    from support import write_feed

    make(tmp_path / "n.gpkg", "GPKG", ["survey", "od"])
    run("importgtfs", INPUT=str(write_feed(tmp_path / "f.zip")), OUTPUT=str(tmp_path / "n.gpkg"))
    file = ogr.Open(str(tmp_path / "n.gpkg"))
    assert {"survey", "od", "lines"} & {layer.GetName() for layer in file} == {"survey", "lines"}


def test_no_output_is_replaced_unless_all_are(run, tables, tmp_path, monkeypatch):
    outputs = {"OUTPUT": str(tmp_path / "f.gpkg"), "STATION_FLOWS": str(tmp_path / "at.shp")}
    run("dial", **tables, **outputs, SKIMS=str(tmp_path / "s.csv"))
    (tmp_path / "demand.csv").write_text("o,d,trips\nP,Q,8\n")
    rename = os.rename

    def refuse(source, target):  # as Windows does while Excel has the file
        if source == tmp_path / "s.csv":
            raise PermissionError(13, "in use")
        rename(source, target)

    monkeypatch.setattr(os, "rename", refuse)
    with pytest.raises(q.QgsProcessingException, match=r"s\.csv cannot be replaced"):
        run("dial", **tables, **outputs, SKIMS=str(tmp_path / "s.csv"))
    assert (values(outputs["OUTPUT"], "flow"), values(outputs["STATION_FLOWS"], "entries")) == ([5], [5, 0])


def test_text_like_a_formula_stays_text(run, tables, tmp_path):
    run("dial", **tables, OUTPUT=str(tmp_path / "f.csv"), STATION_FLOWS=str(tmp_path / "at.csv"))
    assert [row["name"] for row in csv.DictReader((tmp_path / "at.csv").read_text().splitlines())] == ["'=1+2", "-3"]
    assert next(csv.DictReader((tmp_path / "f.csv").read_text().splitlines()))["'@note"] == "'+x"
    again = {**tables, "LINES": str(tmp_path / "f.csv")}
    result = run("dial", **again, OUTPUT="TEMPORARY_OUTPUT", STATION_FLOWS=str(tmp_path / "at.xlsx"))
    assert [feature["@note"] for feature in result["OUTPUT"].getFeatures()] == ["+x"]
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "at.xlsx").active for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+2"] == ["s"]
