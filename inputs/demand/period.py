"""The period of the demand, which turns its flows into riders on a vehicle."""

from __future__ import annotations

from ..run import Run


def read_period(run: Run) -> float:
    """In minutes. Ask for it only where it decides a figure, since it warns, once, if nobody gave it."""
    period = float(run["period"])
    if "period" not in run.given:
        run.warn(
            f"PERIOD is not given, so all the trips are taken to be made within {period:g} minutes. Loads per vehicle "
            "and load factors rest on that. Give the minutes that the demand covers."
        )
    return period
