"""Who may use a link or a movement."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.wording import listing
from ..units import OWN_PACE

_CARS = {"auto", "car", "sov", "drive", "vehicle", "motor_vehicle", "passenger", "a", "c", "p"}
_EVERYONE = {"all", "any"}


def _words(text: str) -> set[str]:
    return {word for word in map(str.strip, re.split("[,;|]", text.lower())) if word}


class Uses:
    """``names`` are the single uses: those defined or named anywhere, less the groups."""

    def __init__(self, defined: Iterable[str], groups: dict[str, str], named: Iterable[str]) -> None:
        self._groups = {name.lower(): _words(members) for name, members in groups.items()}
        every = {word for text in {*defined, *named} for word in self._members(_words(text))}
        self.names = sorted(every - _EVERYONE - {name for name, members in self._groups.items() if name not in members})

    def chosen(self, wanted: list[str] | None) -> set[str]:
        """The uses asked for, with the members of any group; by default, cars."""
        if not wanted:
            return _CARS
        words = _words(",".join(map(str, wanted)))
        unknown = words - {*self.names, *self._groups, *_EVERYONE, *OWN_PACE, "auto"}
        if unknown:
            known = listing(self.names, most=20) or "not given"
            raise InputError(f"USES: no link names {listing(sorted(unknown))}. The uses are {known}.")
        if words & _EVERYONE:
            return {*self.names, *_CARS}
        return self._members(words) - (self._groups.keys() - set(self.names))

    def open_to(self, allowed: pd.Series, uses: set[str]) -> np.ndarray:
        """[row] whether any of the uses is allowed. A blank allows all."""
        codes, texts = pd.factorize(allowed)
        members = (self._members(_words(text)) for text in texts)
        return np.array([not found or bool(found & (uses | _EVERYONE)) for found in members], dtype=bool)[codes]

    def _members(self, words: set[str]) -> set[str]:
        found: set[str] = set()
        while words:
            found |= words
            words = {member for word in words for member in self._groups.get(word, ())} - found
        return found
