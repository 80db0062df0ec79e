"""The colours of every map and chart. Each has one meaning, and those shown together differ for all readers."""

from __future__ import annotations

import math
import re
import zlib
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from functools import lru_cache
from itertools import chain

GAIN = "#1670c4"  # more trips, time saved
LOSS = "#e8740c"  # fewer trips, time lost
NEW = "#00a276"  # a line or station that a scenario adds
CLOSED = "#16191d"  # and one that it takes away
OVER = "#a4133c"  # over capacity, or a fault
FLOW = "#41566b"  # any quantity that is neither good nor bad
BEFORE = "#a3adb7"  # the base, the prior or the observed, beside a result
SELECTED = "#f04fc0"  # what the user has picked
INK, SLATE, PALE, RULE = "#22282f", "#5c6670", "#c3c9cf", "#e1e5e9"  # text, lesser text, bare track, and grid
# Each step's upper bound of flow over capacity. They darken, so that their order shows without colour too.
LOAD_STEPS = ((0.5, "#a9b6c2"), (0.8, "#b389c4"), (1.0, "#d1528f"), (1.2, OVER), (None, "#42051a"))
# More of a good thing, such as jobs in reach: from nearly white to a dark `GAIN`.
RAMP = ("#f1f6fb", "#dbe9f6", "#c0d9f0", "#9fc6e8", "#78aede", "#5096d3", "#2d7dc8", "#1463b0", "#0d4a89", "#08305c")

COLOUR_FIELDS = ("colour", "line_color", "line_colour", "route_color")  # other names of a line's color field
MOST_LINES = 40  # more than this cannot be told apart, and would swamp a legend
# Neighbours in this order differ most, since lines 1, 2, 3 or A, B, C take them in turn.
_NAMED = {
    "red": "#e0292f",
    "blue": "#1c3f9e",
    "green": "#2a9d6a",
    "orange": "#ef7d1a",
    "violet": "#8a63d2",
    "cyan": "#25a9e0",
    "brown": "#5e3a1e",
    "pink": "#f58ad0",
    "olive": "#8a9a1b",
    "black": "#1d2025",
    "yellow": "#e0b000",
    "purple": "#8e1f63",
    "mint": "#7cc7a0",
    "grey": "#7f8994",
    "magenta": "#e83ec8",
    "teal": "#0b6e6e",
    "lime": "#86c42a",
    "maroon": "#701420",
    "lavender": "#a99cf5",
    "beige": "#cfad7c",
}
_SERIES = tuple(_NAMED.values())
# Names that bring a colour to mind without holding one: London's.
_CUSTOMARY = {
    "bakerloo": "brown",
    "central": "red",
    "circle": "yellow",
    "district": "green",
    "elizabeth": "violet",
    "hammersmith city": "pink",
    "jubilee": "grey",
    "metropolitan": "purple",
    "northern": "black",
    "piccadilly": "blue",
    "victoria": "cyan",
    "waterloo city": "mint",
}
_SHADES = (-0.15, 0.15, -0.3, 0.3, -0.45, 0.45, -0.6, 0.6)  # towards black and white, the nearest first
_PALEST = 0.475  # luminance: a contrast of 2 to 1 against white
# Machado, Oliveira and Fernandes (2009): linear RGB as it looks without the red, green or blue cones.
_BLINDNESSES = (
    ((0.152286, 1.052583, -0.204868), (0.114503, 0.786281, 0.099216), (-0.003882, -0.048116, 1.051998)),
    ((0.367322, 0.860646, -0.227968), (0.280085, 0.672501, 0.047413), (-0.011820, 0.042940, 0.968881)),
    ((1.255528, -0.076749, -0.178779), (-0.078411, 0.930809, 0.147602), (0.004733, 0.691367, 0.303900)),
)
_XYZ = ((0.4339, 0.3762, 0.1899), (0.2126, 0.7152, 0.0722), (0.0178, 0.1095, 0.8728))  # as shares of white's
_APART, _APART_IF_BLIND = 20.0, 12.0  # CIELAB distances


def load_colour(ratio: float) -> str:
    """For flow over capacity, which may be NaN."""
    return FLOW if math.isnan(ratio) else next(colour for top, colour in LOAD_STEPS if top is None or ratio < top)


def line_colours(
    stations: Mapping[str, Collection[Hashable]], stated: Mapping[str, str], new: Collection[str] = ()
) -> dict[str, str]:
    """A colour for each line, unlike those of the lines that share one of its ``stations``.

    A line has its `own_colour` unless that is taken. The ``new`` and the short give way, so that the
    lines of a base keep their colours in a scenario.
    """
    colours = {line: own_colour(line, stated.get(line, "")) for line in stations}
    if len(colours) > MOST_LINES:
        return colours
    free = {line for line in stations if not known_colour(line, stated.get(line, ""))}
    taken_at: dict[Hashable, set[str]] = defaultdict(set)
    for line in sorted(stations, key=lambda line: (line in new, line in free, -len(stations[line]), line)):
        met = {colour for station in stations[line] for colour in taken_at[station]}
        choices = chain([colours[line]], _SERIES if line in free else (), _shades(colours[line]), _SERIES)
        colours[line] = max(choices, key=lambda colour: min([1.0, *(difference(colour, other) for other in met)]))
        for station in stations[line]:
            taken_at[station].add(colours[line])
    return colours


def own_colour(line: str, stated: str = "") -> str:
    """The colour stated, or the one in the line's name, or one worked out from the name. It shows on white."""
    known = known_colour(line, stated)
    if known or not line:
        return _legible(known or FLOW)
    name, place = _plain(line) or line, 0
    counter = re.search(r"\d{1,9}", name) or re.search(r"\b[a-z]$", name)
    if counter:  # one of a series, whose members take the colours in turn
        place = int(counter[0]) - 1 if counter[0].isdigit() else ord(counter[0]) - ord("a")
        name = name[: counter.start()] + name[counter.end() :] + ("" if counter[0].isdigit() else "#")
    start = zlib.crc32(name.encode(errors="replace"))
    colour = _SERIES[(start + place) % len(_SERIES)]
    return [colour, *_shades(colour)][(place if counter else start) // len(_SERIES) % 5]


def in_order(line: str) -> tuple[bool, str]:
    """A sort key: 2 before 10, and no name last."""
    return not line, re.sub(r"\d+", lambda digits: digits[0].zfill(9), line)


def difference(a: str, b: str) -> float:
    """How unlike two colours are to the reader for whom they are most alike. From 1 up they can be told apart."""
    normal, *blind = map(math.dist, _looks(a), _looks(b))
    return min(normal / _APART, min(blind) / _APART_IF_BLIND)


def _plain(line: str) -> str:
    return " ".join(word for word in re.findall(r"[^\W_]+", line.casefold()) if word not in ("line", "and"))


def known_colour(line: str, stated: str) -> str:
    """The colour that is stated or named; empty if none is."""
    digits = re.fullmatch(r"#?([0-9a-f]{6})|#([0-9a-f]{3})", stated.strip().casefold())
    if digits:
        return "#" + (digits[1] or "".join(2 * digit for digit in digits[2]))
    words = (*re.findall(r"[a-z]+", f"{stated} {line}".casefold()), _CUSTOMARY.get(_plain(line)))
    return next((_NAMED[word] for word in words if word in _NAMED), "")


def _shades(colour: str) -> Iterator[str]:
    for step in _SHADES:
        yield _legible(_hex(*(part + step * (1 - part if step > 0 else part) for part in _parts(colour))))


def _legible(colour: str) -> str:
    """Green falls fastest in a yellow, which would otherwise darken to olive."""
    red, green, blue = _parts(colour)
    while _times(_XYZ, _linear(colour))[1] > _PALEST:
        yellow = max(min(red, green) - blue, 0.0)
        red, green, blue = 0.99 * red, (0.99 - 0.015 * yellow) * green, (0.99 - 0.02 * yellow) * blue
        colour = _hex(red, green, blue)
    return colour


def _parts(colour: str) -> list[float]:
    return [part / 255 for part in bytes.fromhex(colour[1:])]


def _hex(*parts: float) -> str:
    return "#" + bytes(round(255 * part) for part in parts).hex()


def _linear(colour: str) -> list[float]:
    return [part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in _parts(colour)]


def _times(matrix: Collection[Collection[float]], vector: Collection[float]) -> list[float]:
    return [min(max(sum(a * b for a, b in zip(row, vector)), 0.0), 1.0) for row in matrix]


@lru_cache(maxsize=1024)
def _looks(colour: str) -> list[tuple[float, float, float]]:
    """In CIELAB: to most readers, and then with each kind of colour blindness."""
    rgb, looks = _linear(colour), []
    for seen in (rgb, *(_times(matrix, rgb) for matrix in _BLINDNESSES)):
        x, y, z = (v ** (1 / 3) if v > 0.008856 else 7.787 * v + 16 / 116 for v in _times(_XYZ, seen))
        looks.append((116 * y - 16, 500 * (x - y), 200 * (y - z)))
    return looks
