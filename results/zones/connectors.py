"""The walks from zones to stations as a connectors layer, and what to say about them."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.wording import counted, listing
from ...core.zones.connecting import Walks
from ...formats import wkb
from ...formats.crs import transform
from ...formats.table import Table
from ...inputs.run import Run
from ...inputs.zones.areas import Site
from ...inputs.zones.connectors import zone_names


def connector_table(site: Site, walks: Walks, in_reach: np.ndarray, run: Run) -> Table:
    """Each is drawn straight from its zone's centre. ``in_reach`` is by zone."""
    walks, stations = walks.in_order(), site.stations
    frame = pd.DataFrame(
        {
            "zone": site.zones.values[walks.zone],
            "station": stations.index.values[walks.station],
            "time": walks.metres * 0.06 / run["walk_speed"],
            "metres": walks.metres.round(1),
            "in_reach": in_reach[walks.zone].astype(np.int64),
        }
    )
    if stations.columns is not None and stations.columns.has("name"):
        frame["station_name"] = stations.names[walks.station]
    names = zone_names(run.table("zones"), site.zones, ("zone_name", "name", "taz_name", "label"))
    if names.tolist() != site.zones.texts:
        frame["zone_name"] = names[walks.zone]
    centres = transform(site.spots.centres, site.metres, site.crs)
    shapes = wkb.straight_lines(centres[walks.zone], stations.positions[0][walks.station])
    return Table(frame, shapes, site.crs, "connectors")


def warn_of_remote_zones(run: Run, site: Site, remote: Walks, cut_off: np.ndarray) -> None:
    """``remote`` are the walks of the zones with nothing in reach, and ``cut_off`` the zones that no street serves."""
    name, ids = run.table("zones").name, site.zones.values
    if len(remote.zone):
        far = remote.take(np.argsort(-remote.metres, kind="stable"))
        examples = listing((f"{ids[z]} ({m:,.0f} m)" for z, m in zip(far.zone[:5], far.metres)), len(far.zone))
        everywhere = " If the layers should overlap, check their CRS." * (len(far.zone) == len(ids))
        run.warn(
            f"{name}: no station is within {run['max_walk']:,.0f} m of {counted(len(far.zone), 'zone')}: {examples}. "
            f"Each is connected to its nearest station, with in_reach 0.{everywhere}"
        )
    if len(cut_off):
        run.warn(
            f"{name}: no street leads to any station from {counted(len(cut_off), 'zone')}: {listing(ids[cut_off])}. "
            "Their walks are straight lines: correct their times, or add the missing streets."
        )
