"""Ids as labels: 7, 7.0 and "7" are one, and "007" matches 7 unless both exist."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_WHOLE = re.compile(r"(-?[0-9]+)[.,]0{1,2}")
_INTEGER = re.compile(r"-?[0-9]{1,300}")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


def label(value: Any) -> str:
    """The text of an id; empty if it is missing."""
    if isinstance(value, str):
        if value.isascii() and value.isalnum():  # the usual case, and far quicker
            return value
        text = " ".join(
            (value if value.isascii() else unicodedata.normalize("NFC", value.translate(_INVISIBLE))).split()
        )
        whole = _WHOLE.fullmatch(text)
        return whole[1] if whole else text
    if value is None or pd.isna(value) is True:
        return ""
    if isinstance(value, (float, np.floating)) and float(value).is_integer():
        return str(int(value))
    return str(value)


def loose(text: str) -> str:
    """A label without letter case or leading zeros."""
    return str(int(text)) if _INTEGER.fullmatch(text) else unicodedata.normalize("NFKC", text).casefold()


def natural_order(text: str) -> tuple[int, int, str, str]:
    """A sort key that puts numbers first, by value."""
    return (0, int(text), "", text) if _INTEGER.fullmatch(text) else (1, 0, text.casefold(), text)


def _plain_integers(texts: list[str]) -> bool:
    """Whether every text is a whole number of 64 bits, as `str` writes it."""
    try:
        numbers = list(map(int, texts))
    except ValueError:
        return False
    return list(map(str, numbers)) == texts and max(map(abs, numbers), default=0) < 2**63


def _unless_in_doubt(pairs: Iterable[tuple[str, int]]) -> dict[str, int]:
    found: dict[str, int] = {}
    for text, position in pairs:
        found[text] = position if found.get(text, position) == position else -1
    return found


class Labels(NamedTuple):
    """A column of ids. Only its distinct values are handled one by one, so millions of rows are quick."""

    codes: np.ndarray  # [row] a position in ``texts``
    texts: list[str]  # may repeat; the last is "", for missing values
    numeric: bool  # whether the column held numbers

    @classmethod
    def of(cls, cells: pd.Series | Iterable[Any]) -> Labels:
        series = cells if isinstance(cells, pd.Series) else pd.Series(list(cells), dtype=object)
        plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "Oiufb"
        codes, distinct = pd.factorize(series.to_numpy() if plain else series.array)  # a series would make an index
        values = distinct.tolist()
        if distinct.dtype.kind in "iu":
            return cls(codes, [*map(str, values), ""], True)
        numeric = not any(isinstance(value, str) for value in values)
        return cls(codes, [*map(label, values), ""], numeric)  # a missing value's code, -1, finds the ""

    @property
    def blank(self) -> np.ndarray:
        """[row] whether the id is missing."""
        return (np.array(self.texts, dtype=object) == "").take(self.codes)

    def text(self) -> np.ndarray:
        """[row] the id as text."""
        return np.array(self.texts, dtype=object)[self.codes]


class Index:
    """The ids of a network's stations or lines, in natural order, and how to find one."""

    def __init__(self, texts: Iterable[str], numeric: bool = False) -> None:
        self.texts = list(set(texts))
        plain = _plain_integers(self.texts)  # the usual case, and far quicker
        self.texts.sort(key=int if plain else natural_order)
        self.numeric = numeric and (plain or all(_INTEGER.fullmatch(t) and abs(int(t)) < 2**63 for t in self.texts))
        self._exact = dict(zip(self.texts, range(len(self.texts))))
        self._others: dict[str, int] = {}

    def __len__(self) -> int:
        return len(self.texts)

    @cached_property
    def values(self) -> np.ndarray:
        """[position] the id for an output table: integers if the input had them, or else text."""
        if self.numeric:
            return np.array(list(map(int, self.texts)), dtype=np.int64)
        return np.array(self.texts, dtype=object)

    @cached_property
    def _loose(self) -> dict[str, int]:
        others = _unless_in_doubt((loose(text), position) for text, position in self._others.items())
        return {**others, **_unless_in_doubt((loose(text), position) for text, position in self._exact.items())}

    def also_known_as(self, others: Iterable[tuple[str, int]]) -> None:
        """Let other ids find these positions, before any is looked for. One that is given to two finds neither."""
        self._others = _unless_in_doubt(others)

    def find(self, value: Any) -> int:
        """The position of one id, or -1."""
        return self._position(label(value))

    def locate(self, labels: Labels) -> np.ndarray:
        """[row] the position of each id, or -1."""
        return self.positions(labels.texts)[labels.codes]

    def positions(self, texts: list[str]) -> np.ndarray:
        """The position of each of some labels, or -1."""
        found = np.fromiter(map(self._exact.get, texts, repeat(-1)), np.int64, len(texts))
        for k in np.flatnonzero(found < 0).tolist():
            found[k] = self._position(texts[k])
        return found

    def _position(self, text: str) -> int:
        position = self._exact.get(text, self._others.get(text))
        if position is None:
            return self._loose.get(loose(text), -1) if text else -1
        return position
