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
LOADINGS = {
    loading.name: loading
    for loading in (
        Loading(
            "double-pass", "double_pass", "Dial's steps away from the origin and towards the destination", acyclic=True
        ),
        Loading("single-pass", "single_pass", "steps away from the origin", acyclic=True),
        Loading("tobin", "tobin", "steps with a small detour", acyclic=True),
        Loading("route-extension", "route_extension", "routes within 1 + H of the least cost", acyclic=True),
        Loading("cycle-breaking", "cycle_breaking", "every step that closes no loop", acyclic=True),
        Loading("markov", "markov", "every walk, loops included", by_destination=True),
        Loading(
            "strategies",
            "strategies",
            "a platform, and there the first train that will do",
            by_destination=True,
            platforms=True,
        ),
        Loading(
            "optimal-strategies",
            "strategies",
            "only the best such strategy",
            logit=False,
            by_destination=True,
            platforms=True,
        ),
        Loading("all-or-nothing", "all_or_nothing", "one least-cost route", acyclic=True, logit=False),
        Loading("probit", "probit", "least-cost routes at random costs", offered=False, logit=False),
    )
}
