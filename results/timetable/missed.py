"""The connections that riders just miss."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .loads import Loads

NARROWLY = 5.0  # minutes by which a departure may be missed


def just_missed(loads: Loads) -> pd.DataFrame:
    """A row for each arrival and the departure that its riders just miss, with the most riders first.

    It has the calls ``off``, which the arriving hop left, and ``missed``; the ``riders``, who take that pattern's next
    departure; and the minutes that they are ``short`` and then ``wait``. The wait is at least twice as long.
    """
    hops, changes = loads.loader.hops, loads.changes
    place = np.empty(len(hops), dtype=np.int64)
    place[hops.by_slot] = np.arange(len(hops))
    missed, ready = hops.by_slot[place[changes.on] - 1], hops.arrival[changes.off] + changes.walk
    short, wait = ready - hops.departure[missed], hops.departure[changes.on] - ready
    near = (hops.slot[missed] == hops.slot[changes.on]) & (short > 0) & (short < NARROWLY + 1e-9) & (wait >= 2 * short)
    columns = {"off": hops.call[changes.off], "missed": hops.call[missed], "riders": changes.flow}
    frame = pd.DataFrame({name: values[near] for name, values in {**columns, "short": short, "wait": wait}.items()})
    return frame.sort_values("riders", ascending=False, kind="stable", ignore_index=True)
