"""What columns a table has, and how they are recognised by name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

SIDES = ("ab", "ba")  # from a row's first station to its second, and back
NO_FIELD = "-"  # as the name of a field: do not use this column, even if one has its name
_SHAPEFILE_LETTERS = 10  # a shapefile cuts the names of fields to this length
_TOTALS = re.compile(
    "(?:sub|grand|overall|row|column)?totals?|sum|summe|gesamt(?:ergebnis)?|totaal|totale|totalg[eé]n[eé]ral"
    "|итого|총?합계|계|[合总]计|[合総]計"
)


@lru_cache(maxsize=4096, typed=True)
def plain_name(name: object) -> str:
    """A header without case, spaces or punctuation: "From Station " and "from_station" are one."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def names_a_total(cell: object) -> bool:
    """Whether this is what a spreadsheet calls a row or column of totals."""
    return _TOTALS.fullmatch(plain_name(cell)) is not None


def side_of(name: str, side: str, fields: Iterable[str]) -> str | None:
    """The field that gives ``name`` for one direction: time_ab, AB_Time or ABTime."""
    wanted = plain_name(name) + side, side + plain_name(name)
    return next((field for field in fields if plain_name(field) in wanted), None)


def _is_cut_from(field: str, name: str) -> bool:
    """Whether a shapefile could have made this field's name by cutting ``name`` short."""
    kept = plain_name(field)
    return (
        len(name) > len(field) == _SHAPEFILE_LETTERS
        and plain_name(name).startswith(kept)
        and kept.startswith(plain_name(name[:_SHAPEFILE_LETTERS]))
    )


def _survives_cutting(alias: str) -> bool:
    """Whether enough is left to know it by: "travel_tim" is a time, but "free_flow_" may be a speed."""
    return len(alias) <= _SHAPEFILE_LETTERS + 2 or "_" not in alias[_SHAPEFILE_LETTERS - 2 :]


@dataclass(frozen=True)
class Column:
    """``aliases`` are its other usual names, the likeliest first."""

    name: str
    help: str
    aliases: tuple[str, ...] = ()
    required: bool = False
    parameter: str = ""  # the name of its field parameter, where that is not the usual one
    prominent: bool = False  # a dialog asks which field is meant, if several bear its other names
    one_per_row: bool = False  # though required, it may be switched off, and each row then counts as 1
    unless: str = ""  # though required, it may be missing where this other column is there
    two_sided: bool = False  # it may be given for each direction, as in time_ab and time_ba
    label: str = ""  # what a dialog calls it, if its name says too little

    @property
    def title(self) -> str:
        return self.label or self.name

    def candidates(self, fields: Iterable[str]) -> list[str]:
        """The fields that bear this column's likeliest name. More than one means doubt."""
        fields = list(fields)
        found = self._named_so(fields)
        if not self.two_sided or len(found) > 1:
            return found
        for stem in found or (self.name, *self.aliases):  # capacity_ab with capacity_ba comes before capacity
            sided = [field for side in SIDES for field in [side_of(stem, side, fields)] if field]
            if len(sided) > len(found):
                return sided[:1]
        return found

    def _named_so(self, fields: list[str]) -> list[str]:
        if self.name in fields:
            return [self.name]
        plain = [plain_name(field) for field in fields]
        for names in ((self.name,), self.aliases):
            for name in map(plain_name, names):
                if name in plain:
                    return [field for field, other in zip(fields, plain) if other == name]
            for name in names:
                cut = [field for field in fields if _is_cut_from(field, name)]
                if cut and (name == self.name or _survives_cutting(name)):
                    return cut
        return []


@dataclass(frozen=True)
class Schema:
    """``key`` is the column by which messages name rows; without one they count rows."""

    columns: tuple[Column, ...]
    key: str = ""

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]

    def only(self, *names: str) -> Schema:
        return Schema(tuple(self[name] for name in names), self.key if self.key in names else "")

    def without(self, *names: str) -> Schema:
        return self.only(*(column.name for column in self.columns if column.name not in names))

    def plus(self, *columns: Column) -> Schema:
        return Schema((*self.columns, *columns), self.key)


def match_columns(columns: Iterable[Column], fields: Iterable[str]) -> dict[str, list[str]]:
    """The candidate fields of each column that has any. Exact names come before aliases, and none is used twice."""
    free = list(fields)
    plain = {plain_name(field) for field in free}
    found = {}
    for column in sorted(columns, key=lambda column: (not column.required, plain_name(column.name) not in plain)):
        candidates = column.candidates(free)
        if candidates:
            found[column.name] = candidates
            free.remove(candidates[0])
    return found
