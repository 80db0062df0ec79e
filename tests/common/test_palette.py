"""Colours that are shown together can be told apart, by all readers and from the paper."""

import random
from itertools import combinations

import pytest

from logitflow.common import palette
from support import london


def contrast_on_white(colour):
    """As WCAG 2 defines it."""
    parts = [part / 255 for part in bytes.fromhex(colour[1:])]
    red, green, blue = (p / 12.92 if p <= 0.04045 else ((p + 0.055) / 1.055) ** 2.4 for p in parts)
    return 1.05 / (0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05)


def assert_legible(stations, colours):
    for a, b in combinations(stations, 2):
        if set(stations[a]) & set(stations[b]):
            assert palette.difference(colours[a], colours[b]) >= 1, (a, b)
    assert min(map(contrast_on_white, colours.values())) >= 2


def test_the_measure_knows_red_green_blindness():
    assert palette.difference("#c0504d", "#6f8a3c") < 1 < palette.difference("#c0504d", "#3c6f8a")


def test_the_meanings_differ():
    meanings = (palette.GAIN, palette.LOSS, palette.NEW, palette.CLOSED, palette.OVER, palette.PALE)
    assert min(palette.difference(*pair) for pair in combinations(meanings, 2)) >= 1


def test_fuller_is_darker():
    contrasts = [contrast_on_white(colour) for _, colour in palette.LOAD_STEPS]
    assert contrasts == sorted(contrasts)
    assert contrasts[0] >= 2


def test_londons_lines_differ_where_they_meet():
    lines = london()["lines"]
    stations = {line: {*rows.from_station, *rows.to_station} for line, rows in lines.groupby("line")}
    assert_legible(stations, palette.line_colours(stations, {}))


@pytest.mark.parametrize("seed", range(12))
def test_any_lines_differ_where_they_meet(seed):
    draw = random.Random(seed)
    form = ["{}", "Line {}", "U{}", "{}호선", "Route to place {} and back"][seed % 5]
    stations = {form.format(k): draw.sample(range(60), 7) for k in range(1, 13)}
    stated = {line: draw.choice(["#ffff33", "#ffffff", "#0039a6", "", "", ""]) for line in stations}
    assert_legible(stations, palette.line_colours(stations, stated))


def test_a_stated_colour_is_kept_and_a_new_line_gives_way():
    stations, stated = {"old": [1, 2], "new": [1, 2, 3, 4]}, {"old": "#0039a6", "new": "#0039a6"}
    colours = palette.line_colours(stations, stated, new=["new"])
    assert colours["old"] == "#0039a6" != colours["new"]
