"""Trips between zones: each zone takes over the first and last arcs of the stations that it is connected to.

No route can then cross a zone. A zone's home is its nearest station: as on a trip between stations, nobody rides back
into it, or on from it.
"""

from __future__ import annotations

import numpy as np

from ..arrays import NONE, Connectors, run_starts
from .draft import Draft, Group, meetings


def with_zones(old: Draft, connectors: Connectors) -> Draft:
    zone, station, time = connectors.zone, connectors.station, connectors.time
    nearest = np.lexsort((station, time, zone))
    home = station[nearest[run_starts(zone[nearest])[:-1]]]
    new = Draft.with_ends(old.station[: old.entry], old.aboard, home)
    arcs = old.joined()
    tail, head = arcs["tail"], arcs["head"]

    def part(which: np.ndarray, access: np.ndarray | float = 0.0, **changes: np.ndarray) -> Group:
        group = {name: values[which] for name, values in arcs.items()}
        return {**group, "access": access + group["access"], "walk": access + group["walk"], **changes}

    k, a = meetings(tail, old.source[station])
    riding = head[a] < old.inner
    k_walk, a_walk, k, a = k[~riding], a[~riding], k[riding], a[riding]
    boards_at = np.where(arcs["via"][a] == NONE, station[k], arcs["via"][a])
    via = np.where(boards_at == home[zone[k]], NONE, boards_at)
    first = part(a, time[k], tail=new.source[zone[k]], gate=station[k], via=via)

    if old.inner < len(old.station):
        k, a = meetings(head, old.sink[station])
        k, a = k[tail[a] < old.entry], a[tail[a] < old.entry]
        last = part(a, time[k], head=new.sink[zone[k]], gate=station[k])
    else:  # the stations are nodes themselves
        last = {"tail": old.sink[station], "head": new.sink[zone], "gate": station, "access": time, "walk": time}

    # On foot all the way: by one station, or by a walk between two.
    start = np.concatenate([np.arange(len(zone)), k_walk])
    between = np.concatenate([np.zeros(len(zone)), arcs["transfer"][a_walk]])
    way, end = meetings(station, np.concatenate([station, old.station[head[a_walk]]]))
    way, end = (values[zone[start[way]] != zone[end]] for values in (way, end))
    access = time[start[way]] + time[end]
    ends = {"tail": new.source[zone[start[way]]], "head": new.sink[zone[end]]}
    on_foot = {**ends, "access": access, "transfer": between[way], "walk": access + between[way]}
    new.groups = [part((tail < old.entry) & (head < old.entry)), *map(_quickest, (first, last, on_foot))]
    return new


def _quickest(group: Group) -> Group:
    """Of several walks to one departure, or from one arrival, only the shortest is a route.

    A longer one stays too if less of it is between stations, since that part may weigh more.
    """
    keys = (group["segment" if "segment" in group else "head"], group["head"], group["tail"])
    between = np.unique(group.get("transfer", 0 * group["walk"]), return_inverse=True)[1]
    order = np.lexsort((between, group["walk"], *keys))
    new = np.ones(len(order), dtype=bool)
    new[1:] = np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)
    least = np.minimum.accumulate(between[order] - np.cumsum(new) * len(order))  # falls at each new set of keys
    new[1:] = least[1:] < least[:-1]
    return {name: values[order[new]] for name, values in group.items()}
