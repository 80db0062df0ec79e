"""Strategies: riders choose a platform, and there take the first train that will do."""

from __future__ import annotations

import numpy as np

from ...network.graph import WAIT, WALK
from ...parallel import map_blocks
from ..method import Job, Loaded
from .strategy_labels import Terms
from .strategy_riders import (
    count_boardings,
    follow_changes,
    look_ahead,
    look_for_selected,
    skim,
    spread,
    spread_selected,
)
from .strategy_sweeps import Groups, Sweeps

_NO_TALLY = np.zeros(0)


def load(job: Job) -> Loaded:
    return load_groups(job, Groups.of(job.graph, job.demand, job.prices.relative), Sweeps(job.graph))


def load_groups(
    job: Job, groups: Groups, sweeps: Sweeps, boardings: np.ndarray = _NO_TALLY, held: np.ndarray | None = None
) -> Loaded:
    """For those who load one demand again and again, and so keep its groups and their room.

    ``boardings`` is indexed [group, arc − the first offer, lane], and gets the flow on each offer that has some.
    ``held`` are the frequencies by which the labels pick the arcs, if other.
    """
    graph, prices, demand, waiting = job.graph, job.prices, job.demand, job.costs.waiting
    theta, measures, selected = prices.theta if job.method.loading.logit else np.inf, prices.measures, prices.selected
    if measures.shape[1] > WALK and waiting.crossing:
        measures = measures.copy()
        measures[:, WALK] += waiting.crossing * graph.crossing
    ruling = Terms.of(prices.rule_cost, (waiting.frequency if held is None else held) * waiting.appeal, waiting.weight)
    paying = ruling._replace(cost=prices.cost, felt=waiting.frequency * waiting.appeal)
    total = Loaded.zeros(graph, demand, prices, onward=job.onward)

    def work(block: range) -> Loaded:
        out = Loaded.zeros(graph, demand, prices, total.skims, job.onward)
        with sweeps.borrowed() as sweep:
            g, u, s = sweep.layout, sweep.labels.u, sweep.split
            mean, will_use = sweep.by_node("mean", measures.shape[1]), sweep.by_node("will use", len(selected) > 0)
            for k in block:
                group = groups[k]
                turns = sweep.solve(group, ruling, paying, waiting.frequency, theta, prices.relative)
                if len(mean):
                    look_ahead(g, measures, WAIT, group.ends, turns, s, mean)
                if len(selected):
                    look_for_selected(g, selected, group.ends, turns, s, will_use)
                skim(group, s.v if theta == np.inf else u, u, s, mean, will_use, out.skims)
                for layer in range(demand.trips.shape[1]):
                    riders = sweep.by_node("riders")
                    spread(g, group, demand.trips, layer, turns, s, riders, out.flow)
                    if len(selected):
                        marked = sweep.by_node("marked")
                        spread_selected(g, selected, layer, turns, s, riders, will_use, marked, out.selected_flow)
                    if len(out.onward):
                        follow_changes(g, graph.first_onward, layer, turns, s, riders, out.onward)
                    if len(boardings):
                        count_boardings(g, turns, s, riders, boardings[k])
        return out

    for out in map_blocks(work, groups.blocks(), job.threads, job.feedback):
        total.add_flows(out)
    return total
