"""Lists and counts, as messages give them."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from typing import Any


def listing(items: Iterable[Any], total: int | None = None, most: int = 5) -> str:
    """The first few items for a message: "3, 8, 9, 11, 12 and 40 more"."""
    listed = list(items)
    more = (len(listed) if total is None else total) - min(len(listed), most)
    shown = ", ".join(str(item)[:60] for item in listed[:most])
    return f"{shown} and {more:,} more" if more > 0 else shown


def counted(number: float, noun: str) -> str:
    """A number with its noun: "1 row", "1,200 rows", "2.5 trips"."""
    digits = f"{number:,.2f}".rstrip("0").rstrip(".") if abs(number) >= 0.01 else f"{number:.2g}"
    return f"{digits} {noun}" if number == 1 else f"{digits} {noun}s"


def counted_ids(ids: Collection[Any], noun: str, field: str = "") -> str:
    """How many, and the first few: "3 ways (7, 8, 12)", or with a field "1 link (link_id 7)"."""
    return f"{counted(len(ids), noun)} ({field and field + ' '}{listing(ids)})"
