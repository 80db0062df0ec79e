"""The loading rules. Whatever takes LOADING offers those declared here."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Loading:
    """``module`` is a file of `core.assignment.rules` with ``load(job)``; if ``acyclic``, with a ``RULE`` instead."""

    name: str
    module: str
    help: str
    acyclic: bool = False  # it only picks the arcs, and shares the passes that load them or list their routes
    offered: bool = True  # as a choice of LOADING
    logit: bool = True  # θ has an effect, and the flows change smoothly with the costs
    by_destination: bool = False  # it works once for each destination, not for each origin
    platforms: bool = False  # riders choose a platform, not a line; it then takes SERVICES


# New rules go last: the order of the choices is part of what is released.
_LOADINGS = (
    Loading("double-pass", "double_pass", "routes that never turn back", acyclic=True),
    Loading("single-pass", "single_pass", "routes that lead away from the origin", acyclic=True),
    Loading("tobin", "tobin", "routes whose steps add small detours", acyclic=True),
    Loading("route-extension", "route_extension", "routes within the longest detour", acyclic=True),
    Loading("cycle-breaking", "cycle_breaking", "every step that closes no loop", acyclic=True),
    Loading("markov", "markov", "every route, loops included", by_destination=True),
    Loading("strategies", "strategies", "the first train that will do", by_destination=True, platforms=True),
    Loading(
        "optimal-strategies", "strategies", "only the best strategy", logit=False, by_destination=True, platforms=True
    ),
    Loading("all-or-nothing", "all_or_nothing", "only the best route", acyclic=True, logit=False),
    Loading("probit", "probit", "the best routes at random costs", offered=False, logit=False),
)
LOADINGS = {loading.name: loading for loading in _LOADINGS}
