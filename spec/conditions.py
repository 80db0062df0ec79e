"""When a parameter is worth showing: as a rule, when it has an effect.

Dialogs keep it out of sight otherwise; a run never looks at this.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class _Test:
    name: str
    words: tuple[str, ...] = ()

    def holds(self, values: Mapping[str, Any]) -> bool:
        if not self.words:
            return bool(values.get(self.name))
        return self.name not in values or values[self.name] in self.words


@dataclass(frozen=True)
class When:
    """It holds if all the tests of one case do. Make one with `given` and `chosen`, joined by ``&`` and ``|``."""

    cases: tuple[tuple[_Test, ...], ...]

    def __or__(self, other: When) -> When:
        return When(self.cases + other.cases)

    def __and__(self, other: When) -> When:
        return When(tuple(mine + theirs for mine in self.cases for theirs in other.cases))

    def holds(self, values: Mapping[str, Any]) -> bool:
        return any(all(test.holds(values) for test in case) for case in self.cases)

    @property
    def names(self) -> set[str]:
        """The parameters that it depends on."""
        return {test.name for case in self.cases for test in case}


ALWAYS, NEVER = When(((),)), When(())


def given(*names: str) -> When:
    """One of these parameters is filled in, ticked or not 0. One that the algorithm lacks is not."""
    return When(tuple((_Test(name),) for name in names))


def chosen(name: str, *words: str) -> When:
    """This choice is one of the words, or the algorithm has no such choice."""
    return When(((_Test(name, words),),))
