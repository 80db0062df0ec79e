"""Numbers as people read them. Each is still a float, which prints as its rounded text and never as "-0"."""

from __future__ import annotations

import math

UNKNOWN = "–"
OVERLOAD = 1.005  # a load factor that no longer shows as 100%


class Figure(float):
    text: str

    def __str__(self) -> str:
        return self.text


def written(value: float, text: str) -> Figure:
    figure = Figure(value)
    figure.text = UNKNOWN if math.isnan(value) else text if math.isfinite(value) else "∞" if value > 0 else "-∞"
    return figure


def fixed(value: float, digits: int) -> Figure:
    return written(value, f"{round(float(value), digits) + 0.0:,.{max(digits, 0)}f}")


def whole(value: float) -> Figure:
    """People, trips or vehicles: 1,204 or 4. A fraction of one is "<1", so that it is not read as nobody."""
    return written(value, "<1") if 0.005 <= value <= 0.5 else fixed(value, 0)


def signed(value: float) -> Figure:
    """A change: +1,204 or -4 or 0. It is whole, unless it is a `Figure` already."""
    text = str(value if isinstance(value, Figure) else fixed(value, 0))
    return written(value, f"+{text}" if value > 0 and text.strip("0.%") else text)


def measure(value: float) -> Figure:
    """Hours, minutes or kilometres: 2,596 or 12.3 or 0.42."""
    text = str(fixed(value, 0 if abs(value) >= 100 else 1 if abs(value) >= 1 else 2))
    return written(value, text.rstrip("0").rstrip(".") if "." in text else text)


def roughly(value: float) -> Figure:
    """A forecast, to two digits: 3,200 or 45."""
    return fixed(value, 1 - math.floor(math.log10(abs(value)))) if 100 <= abs(value) < math.inf else whole(value)


def percent(share: float) -> Figure:
    """37% or 0.4%. Only nothing is 0%, and only everything is 100%."""
    if 1e-9 < share < 0.0005 or 0.9995 <= share < 1 - 1e-9:
        return written(share, "<0.1%" if share < 0.5 else ">99.9%")
    text = str(fixed(100 * share, 0 if 0.1 <= abs(share) <= 0.99 or abs(share) >= 1.01 else 1))
    return written(share, f"{text[:-2] if text.endswith('.0') else text}%")


def some(value: float, noun: str) -> str:
    """With its noun: "4 boardings", "1 trip". It is whole, unless it is a `Figure` already."""
    text = str(value if isinstance(value, Figure) else whole(value))
    return f"{text.replace('<', 'under ')} {noun}{'' if text in ('1', '<1') else 's'}"


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    digit = 10.0 ** math.floor(math.log10(value))
    return next((factor * digit for factor in (5, 2) if factor * digit <= value), digit)


def round_values(top: float) -> list[tuple[float, str]]:
    """Three round values for a legend, from near ``top`` down, with their labels."""
    first = round_down(top)
    values = first, round_down(0.6 * first), first / 10
    return [(value, f"{value:,.0f}" if value >= 1 else f"{value:g}") for value in values]
