"""The connections that riders just miss."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.network.arrays import pair_key
from ...core.timetable.hops import seconds
from .loads import Loads

NARROWLY = 5.0  # minutes by which a departure may be missed


def just_missed(loads: Loads) -> pd.DataFrame:
    """A row for each change from one segment to another, with the most riders first.

    Its ``riders`` miss a departure narrowly, and wait at least twice as long for one with the same stops. It has how
    many ``times`` that happens, the mean minutes that they are ``short`` and then ``wait``, and the case with the
    most riders: the calls ``off``, which the arriving hop left, and ``missed``.
    """
    hops, changes = loads.loader.hops, loads.changes
    kin, ready = hops.kin[hops.slot], hops.arrival[changes.off] + changes.walk
    keys = pair_key(kin, seconds(hops.departure))
    order = np.argsort(keys)
    missed = order[np.searchsorted(keys[order], pair_key(kin[changes.on], seconds(ready))) - 1]
    short, wait = ready - hops.departure[missed], hops.departure[changes.on] - ready
    near = (kin[missed] == kin[changes.on]) & (short > 0) & (short < NARROWLY + 1e-9) & (wait >= 2 * short)
    near = np.flatnonzero(near & (changes.flow > 1e-6))
    near = near[np.argsort(-changes.flow[near], kind="stable")]
    off, on, riders = hops.call[changes.off[near]], hops.call[missed[near]], changes.flow[near]
    cases = pd.DataFrame(
        {"off": off, "missed": on, "riders": riders, "short": riders * short[near], "wait": riders * wait[near]}
    )
    groups = cases.groupby([loads.study.segment[off], loads.study.segment[on]])
    found = groups[["off", "missed"]].first().join(groups[["riders", "short", "wait"]].sum())
    found = found.assign(short=found.short / found.riders, wait=found.wait / found.riders, times=groups.off.nunique())
    return found.sort_values("riders", ascending=False, kind="stable", ignore_index=True)
