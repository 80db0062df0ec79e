"""A scenario whose sides congest: how well each was solved, beside the effect that is reported."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...common.figures import measure, some, whole, written
from ...common.wording import counted, listing
from ...core.assignment.method import LEAST
from ...core.equilibrium.progress import Convergence
from ..assignment.flows import Assignment
from ..assignment.report import largest
from ..equilibrium.full_vehicles import Crowds
from ..report.page import section, table
from .trips import Trips, parts_of

_ERROR_PER_GAP = 15.0  # the total time was off by up to this many times the gap, on Sioux Falls and Anaheim
_TOLERATED = 0.1  # of the effect
_TRIFLE = 1e-7  # of the total cost


@dataclass
class Solved:
    """One side's equilibrium. It has ``crowds`` where vehicles fill up."""

    name: str
    result: Assignment
    watch: Convergence
    crowds: Crowds | None = None

    @property
    def cost(self) -> float:
        """Of all its trips."""
        parts = parts_of(self.result)
        return float(sum(np.nansum(p.pairs.demand.trips[:, p.layer] * p.loaded.skims[:, LEAST]) for p in parts))

    def cautions(self) -> Iterator[str]:
        gaps = self.watch.gaps
        if not self.watch.converged:
            yield (
                f"Not converged: the {self.name}'s gap is {gaps[-1]:.3g} after {counted(len(gaps), 'iteration')}, not "
                f"{self.watch.target:g}, so small gains and losses may be noise. Raise MAX_ITERATIONS."
            )
        if self.crowds is not None and len(self.crowds.over_capacity):
            rows = self.crowds.over_capacity.frame.itertuples()
            places = listing((f"{o.name} on {o.line} ({whole(o.over_capacity)})" for o in rows), most=3)
            yield (
                f"The demand does not fit in the {self.name}: {some(self.crowds.total_over, 'rider')} board vehicles "
                f"that are full, at {places}. Their waits are the model's ceiling rather than a forecast, and so are "
                "the minutes saved."
            )


def equilibrium_cautions(sides: Sequence[Solved], trips: Trips) -> Iterator[str]:
    for side in sides:
        yield from side.cautions()
    if not sides:
        return
    total, effect = sum(side.cost for side in sides), abs(trips.minutes_saved)
    doubt = _ERROR_PER_GAP * sum(side.watch.gaps[-1] * side.cost for side in sides)
    if doubt > max(_TOLERATED * effect, _TRIFLE * total):
        needed = 10 ** np.floor(np.log10(max(_TOLERATED * effect / total, _TRIFLE) / _ERROR_PER_GAP))
        yield (
            f"The gap is too loose for this effect: at {max(side.watch.gaps[-1] for side in sides):.2g}, the saving "
            f"may be off by {some(measure(doubt / 60), 'hour')}, beside an effect of {measure(effect / 60)}. Set GAP "
            f"to {needed:g} or less."
        )
    if trips.stranded.any() and trips.kept.any():
        yield "The stranded leave room for the others, who save time at their expense."


def equilibrium_section(sides: Sequence[Solved]) -> str:
    if not sides:
        return ""
    header = ["", "Gap", "Iterations", "Converged"]
    rows = [
        [side.name.capitalize(), written(gaps[-1], f"{gaps[-1]:.2g}"), len(gaps), side.watch.converged]
        for side in sides
        for gaps in [side.watch.gaps]
    ]
    crowds = {side.name: side.crowds for side in sides if side.crowds is not None}
    if not crowds:
        return section("Convergence", table(header, rows))
    over = pd.concat([own.over_capacity.frame.assign(side=name) for name, own in crowds.items()])
    places = over.astype({"line": str}).groupby(["name", "line", "side"]).over_capacity.sum().unstack(fill_value=0.0)
    riders = places.reindex(columns=list(crowds), fill_value=0.0).to_numpy(float)
    fullest = [(" on ".join(places.index[k]), *map(whole, riders[k])) for k in largest(riders.max(axis=1))]
    rows = [[*row, whole(own.total_over)] for row, own in zip(rows, crowds.values())]
    return section(
        "Full vehicles",
        table([*header, "Boardings over capacity"], rows),
        table(("Over capacity at", "Base", "Scenario"), fullest) if fullest else "",
    )
