"""Limits on the height, width, length and weight of vehicles, on ways and at nodes."""

from __future__ import annotations

import re

from .tags import Tags

# By field of the lines: the keys that give it, and a car's metres or tonnes.
SIZES = {
    "max_height": (("maxheight", "maxheight:physical"), 1.8),
    "max_width": (("maxwidth", "maxwidth:physical"), 1.8),
    "max_length": (("maxlength",), 4.5),
    "max_weight": (("maxweight", "maxweightrating"), 2.0),
}
_UNITS = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": 0.3048, "'": 0.3048, "t": 1.0, "kg": 1e-3, "st": 0.9072, "lbs": 4.536e-4}
_AMOUNT = re.compile(r"([0-9]{1,6}(?:[.,][0-9]+)?) ?([a-z']*)(?: ?([0-9]{1,2}(?:\.[0-9]+)?) ?(?:\"|''|in))?")
_UNSIGNED = ("", "none", "default", "below_default", "no_sign", "no_indications", "unsigned")
_INCH = 0.0254


def size_limits(tags: Tags, side: str) -> dict[str, float]:
    """By field, the least that is stated for this direction; NaN if none of them can be read."""
    limits = {}
    for name, (keys, _) in SIZES.items():
        texts = (tags.get(f"{key}:{side}", tags.get(key, "")).strip().lower() for key in keys)
        values = [_amount(text) for text in texts if text not in _UNSIGNED]
        if values:
            limits[name] = min(filter(None, values), default=float("nan"))
    return limits


def stops_cars(limits: dict[str, float]) -> bool:
    return any(limit < SIZES[name][1] for name, limit in limits.items())


def _amount(text: str) -> float | None:
    found = _AMOUNT.fullmatch(text)
    if found is None or found[2] not in _UNITS:
        return None
    return round(float(found[1].replace(",", ".")) * _UNITS[found[2]] + float(found[3] or 0) * _INCH, 2)
