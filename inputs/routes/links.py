"""Routes that are given as link ids: their arcs, or in words where they break off."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...common.feedback import Feedback
from ...core.routes.follow import follow_links
from ...core.routes.match import MATCHED
from ...core.routes.sets import Ragged
from ..assignment.study import Study
from ..labels import Index, Labels


class LinkIds:
    """A study's links, by their position in ``index``."""

    def __init__(self, study: Study) -> None:
        self.study, self.labels = study, Labels.of(study.tables.link_ids)
        self.index = Index(self.labels.texts)

    @cached_property
    def of_segment(self) -> np.ndarray:
        return self.index.locate(self.labels)[self.study.tables.row]

    def follow(
        self, links: Ragged, ends: np.ndarray, cost: np.ndarray, feedback: Feedback
    ) -> tuple[Ragged, np.ndarray]:
        """The arcs, and [row] why there are none; "" also for a row without links.

        A link stands for its whole track wherever a route cannot be followed without a twin of it.
        """
        graph = self.study.graph
        arcs, failed = follow_links(graph, cost, ends, links, self.of_segment, feedback)
        if graph.network.twin.any() and (failed != MATCHED).any():
            track = np.arange(len(self.index))
            track[self.of_segment] = self.of_segment[graph.network.track]
            rest = links.where((failed != MATCHED)[links.owner]).mapped(track)
            others, still = follow_links(graph, cost, ends, rest, track[self.of_segment], feedback)
            arcs, failed = arcs.replaced(still == MATCHED, others), np.where(still == MATCHED, MATCHED, failed)
        fault = np.full(len(links), "", dtype=object)
        for row in np.flatnonzero((failed != MATCHED) & (links.sizes > 0)):
            fault[row] = self._fault(links[row], failed[row], ends[:, row])
        return arcs, fault

    def _fault(self, links: np.ndarray, followed: int, ends: np.ndarray) -> str:
        tables, names = self.study.tables, self.index.texts
        network, (origin, destination) = tables.network, (tables.places.index.texts[end] for end in ends)
        if followed == len(links):
            return f"link {names[links[-1]]} does not lead to {destination}"
        entered, name = np.flatnonzero(self.of_segment == links[followed]), names[links[followed]]
        if network.turns is None and len(entered) and (network.tail[entered] == network.head[entered]).all():
            return f"link {name} starts and ends at one node, and without TURNS nobody rides it"
        if followed == 0:
            return f"link {name} does not lead from {origin}"
        left, before = np.flatnonzero(self.of_segment == links[followed - 1])[:, None], names[links[followed - 1]]
        meets = network.head[left] == network.tail[entered]
        if not meets.any():
            return f"link {name} does not start where link {before} ends"
        if (meets & (network.tail[left] == network.head[entered])).any():
            return f"link {name} turns straight back from link {before}, which only a row of TURNS can allow"
        return f"the network does not allow going from link {before} onto link {name}"
