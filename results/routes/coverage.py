"""How well generated routes cover observed ones (Hwang's Tables 4.1 to 4.3)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...core.routes.match import station_sequences
from ...formats.table import Table
from ...inputs.routes.observed import Listed

SHARES = ("share_0_transfers", "share_1_transfer", "share_2_transfers", "share_3_or_more")


def coverage_table(seen: Listed, made: Listed) -> Table:
    """A row for each set of transfer counts that a pair's observed routes have, and last the total."""
    observed, generated = _described(seen), _described(made)
    generated = generated[generated.pair.isin(observed.pair)]

    # A pair is compared line by line only if all its routes name their lines; otherwise station by station.
    vague = pd.concat([routes.pair[~routes.exact] for routes in (observed, generated)])
    observed, generated = (
        routes.assign(key=routes.stations.where(routes.pair.isin(vague), routes.arcs))
        for routes in (observed, generated)
    )
    # Interchanges alone do not say which of two parallel lines was ridden, so any route with them fits.
    observed["both"] = observed.key.isin(generated.key) | (
        ~observed.exact & observed.given.isin(generated.interchanges)
    )
    generated["both"] = generated.key.isin(observed.key) | generated.interchanges.isin(observed.given[~observed.exact])
    observed, generated = (
        routes.sort_values(["both", "transfers"], ascending=[False, True]).drop_duplicates("key")
        for routes in (observed, generated)
    )

    counts = observed[["pair", "transfers"]].drop_duplicates().sort_values("transfers")
    kind = counts.assign(text=counts.transfers.astype(str).astype(object) + ",").groupby("pair").text.sum().str[:-1]
    rows = [
        _row(name, observed[observed.pair.map(kind) == name], generated[generated.pair.map(kind) == name], len(kind))
        for name in sorted(kind.unique(), key=lambda name: (len(name), name))
    ]
    return Table(pd.DataFrame([*rows, _row("Total", observed, generated, len(kind))]), name="coverage")


def _described(listed: Listed) -> pd.DataFrame:
    """For each matched row, fingerprints of its route at three levels of detail."""
    graph, rows = listed.study.graph, listed.matched
    arcs = listed.arcs.take(rows)
    prints = {
        "arcs": arcs,
        "stations": station_sequences(graph, arcs),
        "interchanges": station_sequences(graph, arcs, interchanges_only=graph.network.line_count > 0),
        "given": listed.stations.take(rows),
    }
    frame = pd.DataFrame(  # several pairs of zones may have the same stations
        {name: sequences.framed(listed.keys).fingerprints().view(np.int64) for name, sequences in prints.items()}
    )
    exact = listed.has_lines[rows] | (listed.columns.has("links") and not graph.network.line_count)
    return frame.assign(pair=listed.keys, exact=exact, transfers=arcs.total(graph.change).astype(int))


def _row(name: str, observed: pd.DataFrame, generated: pd.DataFrame, all_pairs: int) -> dict[str, Any]:
    both, extra = int(observed.both.sum()), int((~generated.both).sum())
    by_transfers = np.bincount(np.minimum(observed.transfers[observed.both], 3), minlength=4)
    return {
        "transfers": name,
        "pairs": observed.pair.nunique(),
        "share_of_pairs": observed.pair.nunique() / all_pairs,
        "observed": len(observed),
        "both": both,
        "generated_only": extra,
        "coincidence_rate": both / len(observed),
        "efficient_coverage": both / (both + extra) if both + extra else np.nan,
        **dict(zip(SHARES, by_transfers / both if both else [np.nan] * 4)),
    }
