"""Times of day, as people and spreadsheets write them. They are minutes from midnight, and may pass 24:00."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .values import Parsed

DAY = 1440.0
LONGEST = 14 * DAY
_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}[-/]\d\d[-/]\d\d)[t ]|(?P<days>\d{1,2}) days?,? )?"
    r"(?P<hours>\d{1,3})(?:[:h](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?|h|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?(?:z|[+-]\d\d:\d\d)?"
)
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:e-\d+)?")
_NOTHING = frozenset(("", "-", "--", "–", "—", "na", "n/a", "nan", "nat", "null", "none"))
_SHEET_DAY = datetime.date(1899, 12, 31).toordinal()  # spreadsheets show the day after it for a time past 24:00
_SHEET_DAYS = 2.0  # a number below this may be a spreadsheet's time, as a share of a day


def parse_clock(cells: pd.Series, *, hours: bool = False) -> Parsed:
    """To the second. Dates count from the earliest. With ``hours``, 7 is 07:00."""
    codes, distinct = pd.factorize(cells)
    written = [*distinct.tolist(), ""]  # the last is for missing cells, whose code is -1
    values, (dates, numbers) = _usual(written), np.full((2, len(written)), np.nan)
    filled = ~np.isnan(values)
    for k in np.flatnonzero(~filled).tolist():
        text = _text(written[k])
        filled[k] = text not in _NOTHING
        if found := _CLOCK.fullmatch(text):
            values[k], dates[k] = _read(found)
        elif _NUMBER.fullmatch(text):
            numbers[k] = float(text.replace(",", "."))
    dated = ~np.isnan(dates)
    if dated.any():
        first = dates[dated].min()
        values[dated] += DAY * (dates[dated] - (min(first, _SHEET_DAY) if (~dated & (values >= 0)).any() else first))
    bare = ~np.isnan(numbers)
    if (numbers[bare] % 1).any() and numbers[bare].max() < _SHEET_DAYS:
        values[bare] = numbers[bare] * DAY
    elif hours:
        whole = (numbers <= 48) & (numbers == np.floor(numbers))
        values[whole] = 60 * numbers[whole]
    values = np.where(values <= LONGEST, np.rint(values * 60) / 60, np.nan)
    bad = (np.isnan(values) & filled)[codes]
    cure = "Write it like 7:30, 07:30:00 or 7:30 PM, and 25:10 for the next morning, up to 14 days on."
    return Parsed(values[codes], [(bad, "is not a time of day", cure)] if bad.any() else [])


def clock(minutes: float) -> str:
    """For people: 07:30, with the seconds only if it has any."""
    return clock_texts([minutes])[0].removesuffix(":00")


def clock_texts(minutes: Sequence[float] | np.ndarray) -> np.ndarray:
    """For tables: 07:30:00."""
    codes, distinct = pd.factorize(np.rint(np.asarray(minutes) * 60).astype(np.int64))
    texts = [f"{time // 3600:02}:{time // 60 % 60:02}:{time % 60:02}" for time in distinct.tolist()]
    return np.array(texts, dtype=object)[codes]


def _usual(cells: list[Any]) -> np.ndarray:
    """The quick way, for cells just like 07:30:00; NaN for the others."""
    texts = np.array([cell if isinstance(cell, str) and len(cell) == 8 else "" for cell in cells], dtype="U8")
    digits = texts.view(np.int32).reshape(-1, 8) - ord("0")
    fits = ((digits >= [0, 0, 10, 0, 0, 10, 0, 0]) & (digits <= [9, 9, 10, 5, 9, 10, 5, 9])).all(axis=1)  # : follows 9
    return np.where(fits, digits @ [600, 60, 0, 10, 1, 0, 1 / 6, 1 / 60], np.nan)


def _text(cell: Any) -> str:
    text = " ".join(unicodedata.normalize("NFKC", str(cell)).lower().split()).lstrip("'")
    return f"{text} 0:00" if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else text  # a sheet drops the time at midnight


def _read(found: re.Match[str]) -> tuple[float, float]:
    """The minutes, and the date's number; NaN for what is absent or impossible."""
    hours, date = int(found["hours"]), np.nan
    if found["half"]:
        if not 0 < hours <= 12:
            return np.nan, np.nan
        hours = hours % 12 + 12 * (found["half"] == "p")
    if found["date"]:
        try:
            date = datetime.date.fromisoformat(found["date"].replace("/", "-")).toordinal()
        except ValueError:
            return np.nan, np.nan
    seconds = float((found["seconds"] or "0").replace(",", "."))
    return DAY * int(found["days"] or 0) + 60 * hours + int(found["minutes"] or 0) + seconds / 60, date
