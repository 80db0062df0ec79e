"""The units that files use, in the kilometres and minutes that Logitflow works in."""

from __future__ import annotations

KM_PER_UNIT = {"miles": 1.609344, "km": 1.0, "feet": 0.0003048, "metres": 0.001}
MINUTES_PER_UNIT = {"minutes": 1.0, "seconds": 1 / 60, "hours": 60.0}
OWN_PACE = {"bike": 15.0, "walk": 4.8}  # km/h, of those who are not held to a road's speed
_SPELLINGS = {
    "miles": ("mi", "mile"),
    "km": ("km", "kilometer", "kilometre"),
    "feet": ("ft", "foot", "feet"),
    "metres": ("m", "meter", "metre"),
}


def unit_of_length(word: str) -> str | None:
    """The key of `KM_PER_UNIT` that a word means, in the singular or the plural."""
    return next((unit for unit, words in _SPELLINGS.items() if word.lower().removesuffix("s") in words), None)
