"""From station points and whole drawn lines to segments."""

from __future__ import annotations

from ..inputs.network.drawn_network import read_drawn_network
from ..inputs.run import Run
from ..results.network.built import segment_table, stations_left_out, unsnapped_table
from ..spec.algorithms.networks import BUILD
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
