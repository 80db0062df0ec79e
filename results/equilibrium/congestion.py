"""What every equilibrium adds to the outputs: congestion, and how far it converged."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...common.feedback import Feedback
from ...core.equilibrium.delay import Delay
from ...core.equilibrium.progress import Convergence
from ...inputs.network.lines import NetworkTables
from ..report import charts
from ..report.page import figure, section, tiles


def congestion_columns(
    tables: NetworkTables, delay: Delay, capacity: np.ndarray, flow: np.ndarray
) -> dict[str, np.ndarray]:
    network = tables.network
    return {"congested_time": network.time + delay.at(flow), "flow_capacity": network.on_track(flow) / capacity}


def convergence_outputs(feedback: Feedback, watch: Convergence, objective: float) -> dict[str, Any]:
    if not watch.converged:
        feedback.warn(
            f"Not converged: the gap is {watch.gaps[-1]:.3g} after {len(watch.gaps):,} iterations, not "
            f"{watch.target:g}. These are the last flows; raise MAX_ITERATIONS for better ones."
        )
    return _figures(watch, objective)


def convergence_section(watch: Convergence, objective: float) -> str:
    return section(
        "Convergence",
        tiles({name: v for name, v in _figures(watch, objective).items() if v == v}),
        figure(charts.convergence(watch.gaps), "The gap is 0 at an exact equilibrium."),
    )


def _figures(watch: Convergence, objective: float) -> dict[str, Any]:
    return {"gap": watch.gaps[-1], "iterations": len(watch.gaps), "objective": objective, "converged": watch.converged}
