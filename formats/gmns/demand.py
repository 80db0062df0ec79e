"""The trips of demand.csv, whose ids may be those of zones or of nodes."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...common.feedback import Feedback
from ...common.wording import counted, counted_ids, listing
from ..table import Table
from .files import Folder

_ENDS = ("origin", "destination")


def demand_layers(folder: Folder, demand: pd.DataFrame, feedback: Feedback) -> dict[str, Table]:
    """``od`` by node; or by zone, with ``connectors``, if some zone has several nodes."""
    zones, nodes = (demand[[f"{end}_{kind}" for end in _ENDS]].to_numpy().T for kind in ("zone", "node"))
    node_ids, layers = folder.stations.frame["station_id"].to_numpy(), {}
    by_zone = _is_by_zone(folder, zones, nodes, feedback)
    found, ids = nodes, node_ids
    if by_zone:
        # A zone that has centroids is entered only there.
        members = np.flatnonzero(
            (folder.zone >= 0) & (folder.centroid | ~np.isin(folder.zone, folder.zone[folder.centroid]))
        )
        zone = folder.zone[members]
        found, ids = zones, folder.zone_ids
        several = np.intersect1d(np.flatnonzero(np.bincount(zone) > 1), zones)
        if len(several):
            feedback.warn(
                f"node.csv gives several nodes to {counted_ids(ids[several], 'zone')}. Trips "
                "may start and end at any of them: assign with the connectors layer, as --network does."
            )
            layers["connectors"] = Table(pd.DataFrame({"zone": ids[zone], "station": node_ids[members], "time": 0.0}))
        else:
            ids = node_ids[members[np.unique(zone, return_index=True)[1]]]
    ends = ids[found]
    if (found < 0).any():
        kind, texts = "zone" if by_zone else "node", demand[list(_ENDS)].to_numpy().T
        feedback.warn(
            f"demand.csv: node.csv has no {kind} {listing(dict.fromkeys(texts[found < 0]))}. The "
            f"{counted(demand['trips'][(found < 0).any(axis=0)].sum(), 'trip')} there are kept, and will be unassigned."
        )
        ends = np.where(found < 0, f"{kind} " + texts, ends.astype(str))
    frame = pd.DataFrame({**dict(zip(_ENDS, ends)), "trips": demand["trips"]})
    if (demand["class"] != "").any():
        frame["class"] = demand["class"]
    return {"od": Table(frame), **layers}


def _is_by_zone(folder: Folder, zones: np.ndarray, nodes: np.ndarray, feedback: Feedback) -> bool:
    """As the header says, or else whichever kind of id fits more rows."""
    header, fitting = folder.demand_header.lower(), (zones >= 0).sum()
    by_zone = "node" not in header and fitting > 0 and ("zone" in header or fitting >= (nodes >= 0).sum())
    if by_zone or "node" in header or not len(folder.zone_ids):
        feedback.info(f"demand.csv is keyed by {'zone_id' if by_zone else 'node_id'}.")
    else:
        feedback.warn(
            "demand.csv has ids that are no zone_id of node.csv, so all its ids are taken for nodes. If they are "
            "zones, call its columns o_zone_id and d_zone_id."
        )
    return bool(by_zone)
