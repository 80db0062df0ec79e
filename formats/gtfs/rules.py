"""The rows of transfers.txt."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .feed import Feed, Omissions
from .places import RouteList, Stops
from .trips import Trips

ANY = -1
TIMED, IMPOSSIBLE, SEATED, NOT_SEATED = 1, 3, 4, 5  # of transfer_type


class Side(NamedTuple):
    """Rows of the feed's files, or `ANY`."""

    stop: int
    route: int
    trip: int


class Rule(NamedTuple):
    off: Side
    on: Side
    kind: int
    minutes: float  # NaN if none are stated
    row: int  # the line of the file

    def of_any_trip(self) -> Rule:
        return self._replace(off=self.off._replace(trip=ANY), on=self.on._replace(trip=ANY))


def read_rules(feed: Feed, stops: Stops, routes: RouteList, trips: Trips, omissions: Omissions) -> list[Rule]:
    known = {"stop": stops.ids, "route": routes.ids, "trip": trips.ids}
    columns = {f"{side}_{what}_id": what for side in ("from", "to") for what in known}
    file = feed.read("transfers.txt", ("transfer_type",), (*columns, "min_transfer_time"), needed=False)
    kind, minutes = np.nan_to_num(file.numbers("transfer_type")), file.numbers("min_transfer_time") / 60
    file.fault(~np.isin(kind, range(NOT_SEATED + 1)), "transfer_type", "is not 0 to 5")
    file.fault(minutes < 0, "min_transfer_time", "is negative")
    found = []
    for column, what in columns.items():
        found.append(file.positions(column, known[what]))
        filled = file.filled(column)
        file.fault(filled & (found[-1] < 0), column, f"is not in {what}s.txt")
        file.fault(~filled & np.where(kind < SEATED, what == "stop", what == "trip"), column, "is empty")
    sound = file.sound(omissions)
    rows = np.column_stack([*found, kind, file.frame.index + 2])[sound].astype(np.int64).tolist()
    return [Rule(Side(*r[:3]), Side(*r[3:6]), r[6], time, r[7]) for r, time in zip(rows, minutes[sound].tolist())]
