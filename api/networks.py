"""Building a network from drawn lines, checking it, and connecting zones to it."""

from __future__ import annotations

import numpy as np

from ..core.zones.connecting import Walks, nearest_of_each_line, nearest_walks, walks_in_reach
from ..inputs.network.drawn_network import read_drawn_network
from ..inputs.network.problems import find_problems
from ..inputs.run import Run
from ..inputs.zones.areas import Site, read_site
from ..inputs.zones.streets import read_streets
from ..results.network.built import segment_table, stations_left_out, unsnapped_table
from ..results.network.problems import log_problems, problem_table
from ..results.zones.connectors import connector_table, warn_of_remote_zones
from ..spec.algorithms.networks import BUILD, CHECK
from ..spec.algorithms.zones import CONNECT_ZONES
from .function import Outputs, algorithm


@algorithm(BUILD)
def buildnetwork(run: Run) -> Outputs:
    network = read_drawn_network(run)
    segments = network.segments(run)
    left = stations_left_out(network, segments, run)
    return {
        "output": segment_table(network, segments),
        "unsnapped": lambda: unsnapped_table(network, left),
        "segment_count": len(segments),
        "stations_unsnapped": len(left),
    }


@algorithm(CHECK)
def checknetwork(run: Run) -> Outputs:
    table = problem_table(*find_problems(run))
    log_problems(table, run)
    return {"output": table, "problem_count": len(table)}


@algorithm(CONNECT_ZONES)
def connectzones(run: Run) -> Outputs:
    site, streets = read_site(run), None
    spots, inside = site.spots, site.stations_inside()
    if run.has("streets"):
        streets = read_streets(run.table("streets"), spots, site.crs, site.metres, run.part(0.2, 0.4))
    near = walks_in_reach(spots, streets, inside, run["max_walk"], run.part(0.4, 0.9))
    in_reach = np.bincount(near.zone, minlength=len(site.zones)) > 0
    remote = nearest_walks(spots, streets, np.flatnonzero(~in_reach), run.part(0.9, 0.95))
    cut_off = np.setdiff1d(np.flatnonzero(~in_reach), remote.zone)
    remote = remote.plus(nearest_walks(spots, None, cut_off, run.part(0.95, 0.95)))
    near, remote = (walks._replace(station=site.usable[walks.station]) for walks in (near, remote))
    warn_of_remote_zones(run, site, remote, cut_off)
    table = connector_table(site, _thinned(run, site, near).plus(remote), in_reach, run)
    return {"output": table, "connector_count": len(table), "zones_out_of_reach": len(remote.zone)}


def _thinned(run: Run, site: Site, walks: Walks) -> Walks:
    if site.network is not None and site.network.line_count:
        return nearest_of_each_line(walks, site.network)
    kept = walks.shortest(run["max_stations"])
    if len(kept.zone) < len(walks.zone):
        (run.info if run.has("lines") else run.warn)(
            f"Some zones have over {run['max_stations']} stations in reach, and only the nearest are connected. To "
            "serve every line, give LINES with a line column, or raise MAX_STATIONS."
        )
    return kept
