"""The tables of a GMNS folder, checked like any other input. What they mean is in formats/gmns/."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...formats import wkb
from ...formats.crs import parse
from ...formats.gmns import files
from ...formats.read import read_table
from ...formats.table import Table
from ...spec.kinds import TableInput
from ..columns import Columns, check_all, repeats
from ..demand.pairs import read_trips
from ..labels import Index, label
from ..network.geometry import point_shapes
from ..network.stations import read_stations
from ..run import Run


def read_folder(run: Run) -> files.Folder:
    found = files.find_files(Path(run["input"]), run)

    def read(parameter: TableInput) -> Columns | None:
        """None if the file is absent or has no rows."""
        path = found.get(f"{parameter.keyword}.csv")
        headers = [name for column in parameter.schema.columns for name in (column.name, *column.aliases)]
        table = read_table(path, encoding=run["encoding"], headers=headers) if path else None
        return Columns(files.without_missing(table), parameter, {}) if table else None

    node, link, config = read(files.NODE), read(files.LINK), read(files.CONFIG)
    if node is None or link is None:
        raise InputError(f"{run['input']} is not a GMNS folder: it needs node.csv, and link.csv with some links.")
    settings = {name: label(config.cells(name).iloc[0]) for name in config.fields} if config else {}
    nodes = read_stations(node)
    links = _links(link, nodes.index)
    check_all(node, link)

    xy, crs = nodes.positions
    stated = run.get("crs") or settings.get("crs")
    crs = parse(f"EPSG:{stated}" if stated.isdigit() else stated).srs if stated else crs
    centroid = np.array(["centroid" in kind.lower() for kind in node.labels("node_type").text()[nodes.row]], dtype=bool)
    through = (nodes.through & ~centroid).astype(np.int64)
    stations = pd.DataFrame({"station_id": nodes.index.values, "name": nodes.names, "through": through})
    zones, zone = node.indexed("zone_id")
    used = ("link_id", "from_node_id", "to_node_id", "directed", "length", "capacity")
    others = link.table.frame.drop(columns=[link.fields[name] for name in used if link.has(name)])
    movement, use, group, demand = map(read, (files.MOVEMENT, files.USE_DEFINITION, files.USE_GROUP, files.DEMAND))
    folder = files.Folder(
        settings=settings,
        stations=Table(stations, point_shapes(xy), crs),
        centroid=centroid,
        zone=zone[nodes.row],
        zone_ids=zones.values,
        links=links,
        paths=_paths(link, read(files.GEOMETRY), xy[links["start"]], xy[links["end"]]),
        other_fields=replace(link.table, frame=others),
        movements=_movements(movement, link, nodes.index) if movement else None,
        pce=dict(zip(use.labels("use", filled=True).text(), use.numbers("pce", empty=1.0))) if use else {},
        groups=dict(zip(*(group.labels(name).text() for name in ("use_group", "uses")))) if group else {},
        demand=_demand(run, demand, zones, nodes.index) if demand else None,
        demand_header=demand.fields["origin"] if demand else "",
    )
    check_all(link, movement, use)
    return folder


def _links(link: Columns, nodes: Index) -> pd.DataFrame:
    columns = {"link_id": link.cells("link_id"), "directed": link.flags("directed", empty=True)}
    for end, name in (("start", "from_node_id"), ("end", "to_node_id")):
        columns[end] = nodes.locate(link.labels(name))
        link.fault(columns[end] < 0, name, "is not in node.csv", "Add the node, or correct the id.", show=True)
    columns.update({name: link.labels(name).text() for name in ("allowed_uses", "facility_type")})
    return pd.DataFrame({**columns, **{name: link.numbers(name, empty=np.nan) for name in files.LINK_NUMBERS}})


def _paths(link: Columns, geometry: Columns | None, start: np.ndarray, end: np.ndarray) -> list[np.ndarray]:
    """Each link's own line, or that of its geometry_id, or a straight one. Assignments turn them as needed."""
    shapes = [None] * len(link) if link.table.geometry is None else link.table.geometry.tolist()
    if geometry is not None and geometry.table.geometry is not None:
        by_id = dict(zip(geometry.labels("geometry_id").text(), geometry.table.geometry))
        shapes = [shape or by_id.get(key) for shape, key in zip(shapes, link.labels("geometry_id").text())]
    return [wkb.path(shape) if shape else np.array(ends) for shape, *ends in zip(shapes, start, end)]


def _movements(movement: Columns, link: Columns, nodes: Index) -> pd.DataFrame:
    index, position = link.indexed("link_id")
    cure = "Movements need each link to have an id of its own."
    link.fault(repeats(position + 1), "link_id", "is a duplicate", cure)
    row = np.full(len(index) + 1, -1)
    row[position[position >= 0]] = np.flatnonzero(position >= 0)
    columns = {
        "name": movement.labels("mvmt_id").text() if movement.has("mvmt_id") else np.arange(1, len(movement) + 1),
        "node": nodes.locate(movement.labels("node_id", filled=True)),
        **{end: row[index.locate(movement.labels(f"{end}_link_id", filled=True))] for end in ("ib", "ob")},
        "penalty": movement.numbers("penalty", empty=0.0),
        "capacity": movement.numbers("capacity", empty=np.nan),
        "allowed_uses": movement.labels("allowed_uses").text(),
    }
    return pd.DataFrame(columns)


def _demand(run: Run, demand: Columns, zones: Index, nodes: Index) -> pd.DataFrame:
    columns = {"class": demand.labels("class").text()}
    for end in ("origin", "destination"):
        ids = demand.labels(end, filled=True)
        columns.update({end: ids.text(), f"{end}_zone": zones.locate(ids), f"{end}_node": nodes.locate(ids)})
    return pd.DataFrame({**columns, "trips": read_trips(demand, run)})
