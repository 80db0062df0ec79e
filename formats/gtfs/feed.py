"""The files of a GTFS feed, from a zip or a folder, and what is left out of them. Nothing is unpacked to disk."""

from __future__ import annotations

import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Sequence
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...common.wording import counted, listing
from ..encoding import detect
from ..limits import check_file, check_zip, read_bytes

_ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    OSError,
    EOFError,
    NotImplementedError,
    RuntimeError,
    ValueError,
)
_HUGE = 1e15
_CLOCK = re.compile(r"([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?")


def seconds_of(text: str) -> float:
    """A time of the service day, which may be past 24:00; NaN if it is none."""
    clock = _CLOCK.fullmatch(text)
    return 3600.0 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0) if clock else np.nan


class Omission(NamedTuple):
    feed: str
    number: int
    noun: str  # trip, route, row, ...
    reason: str
    examples: str


class Omissions:
    """One feed's. Each is also a warning, which names the feed if there are several."""

    def __init__(self, feedback: Feedback, feed: str = "") -> None:
        self.feedback, self.feed = feedback, feed
        self.listed: list[Omission] = []

    def add(self, noun: str, items: Sequence[Any] | np.ndarray, reason: str, *, most: int = 5) -> None:
        count = len(items)
        if count:
            examples = listing(items[:most], count, most)
            self.listed.append(Omission(self.feed, count, noun, reason, examples))
            self.warn(f"{reason}. {counted(count, noun)} {'is' if count == 1 else 'are'} left out: {examples}.")

    def warn(self, message: str) -> None:
        self.feedback.warn(self.named(message))

    def named(self, message: str) -> str:
        return f"{self.feed}: {message}" if self.feed else message


class Fault(NamedTuple):
    rows: np.ndarray
    column: str
    problem: str


class File:
    """One file's columns, each held as codes and distinct texts, so that millions of rows are quick.

    A wrong value reads as NaN and is noted in ``faults``: the caller decides what goes with its row.
    """

    def __init__(self, name: str, frame: pd.DataFrame, texts: dict[str, np.ndarray] | None = None) -> None:
        self.name, self.frame = name, frame
        self.faults: list[Fault] = []
        self._texts = {} if texts is None else texts  # by column, shared with the files taken from this one

    def __len__(self) -> int:
        return len(self.frame)

    def take(self, rows: np.ndarray) -> File:
        return File(self.name, self.frame.iloc[rows], self._texts)

    def text(self, column: str) -> np.ndarray:
        codes, texts = self._coded(column)
        return texts[codes]

    def positions(self, column: str, ids: np.ndarray) -> np.ndarray:
        """[row] where its value is among distinct ``ids``, or −1."""
        codes, texts = self._coded(column)
        return pd.Index(ids, dtype=object).get_indexer(pd.Index(texts, dtype=object))[codes]

    def filled(self, column: str) -> np.ndarray:
        codes, texts = self._coded(column)
        return (texts != "")[codes]

    def distinct(self) -> File:
        """Without the rows that repeat an earlier one in every column read."""
        return self.take(~self.frame.duplicated().to_numpy()) if len(self) else self

    def keyed(self, column: str, omissions: Omissions) -> File:
        """The first row of each id."""
        if not len(self) or (self.filled(column).all() and pd.Index(self.text(column)).is_unique):
            return self
        file = self.distinct()
        file.fault(pd.Index(file.text(column)).duplicated() | ~file.filled(column), column, "is empty or repeated")
        return file.take(file.sound(omissions, needed=True))

    def numbers(self, column: str, *, required: bool = False) -> np.ndarray:
        codes, texts = self._coded(column)
        values = pd.to_numeric(texts, errors="coerce").astype(float)
        wrong = ~(np.abs(values) < _HUGE)
        self.fault((wrong & ((texts != "") | required))[codes], column, "is not a number")
        return np.where(wrong, np.nan, values)[codes]

    def seconds(self, column: str, *, required: bool = False) -> np.ndarray:
        codes, texts = self._coded(column)
        values = np.array([seconds_of(text) for text in texts])
        self.fault((np.isnan(values) & ((texts != "") | required))[codes], column, "is not a time like 07:30:00")
        return values[codes]

    def days(self, column: str) -> np.ndarray:
        """Days since 1970."""
        codes, texts = self._coded(column)
        values = np.array([day_of(text) for text in texts])
        self.fault(np.isnan(values)[codes], column, "is not a date like 20240131")
        return values[codes]

    def fault(self, mask: np.ndarray, column: str, problem: str) -> None:
        if mask.any():
            self.faults.append(Fault(np.flatnonzero(mask), column, problem))

    def describe(self, fault: Fault) -> str:
        lines = ", ".join(str(row + 2) for row in self.frame.index[fault.rows[:5]])
        value = self.take(fault.rows[:1]).text(fault.column)[0][:60]
        shown = f': "{value}"' if value else ""
        return f'{self.name}: "{fault.column}" {fault.problem} (line{"s" * (len(fault.rows) > 1)} {lines}{shown})'

    def sound(self, omissions: Omissions, *, needed: bool = False) -> np.ndarray:
        """[row] whether it has no fault. The rest are reported, or refused if they are most of a ``needed`` file."""
        sound, found = np.ones(len(self), dtype=bool), []
        for fault in self.faults:
            found.append(fault._replace(rows=fault.rows[sound[fault.rows]]))
            sound[fault.rows] = False
        if needed and sound.sum() < len(self) / 2:
            worst = self.describe(max(found, key=lambda fault: len(fault.rows)))
            raise InputError(omissions.named(f"{worst}. {(~sound).sum():,} of its {len(self):,} rows cannot be used."))
        for rows, column, problem in found:
            lines = [f"line {row + 2}" for row in self.frame.index[rows]]
            omissions.add("row", lines, f'{self.name}: "{column}" {problem}')
        return sound

    def _coded(self, column: str) -> tuple[np.ndarray, np.ndarray]:
        if column not in self.frame:
            return np.zeros(len(self), dtype=np.int64), np.array([""], dtype=object)
        cells = self.frame[column].array
        if column not in self._texts:
            texts = [str(text).strip() for text in cells.categories.tolist()]
            self._texts[column] = np.array([*texts, ""], dtype=object)
        return cells.codes, self._texts[column]


def day_of(text: str) -> float:
    """Days from 1970 to a date written YYYYMMDD; NaN if it is none."""
    try:
        day = np.datetime64(f"{text[:4]}-{text[4:6]}-{text[6:]}", "D")
    except ValueError:
        return np.nan
    return float(day.astype(np.int64)) if re.fullmatch(r"[0-9]{8}", text) else np.nan


def find_feeds(paths: Sequence[Path], encoding: str | None) -> list[Feed]:
    """The feeds at some paths, each once. A path is a feed, a file of one, or a folder or zip of several."""
    feeds: dict[tuple[Path, str], Feed] = {}
    for given in paths:
        path = given.parent if given.suffix.lower() == ".txt" and given.is_file() else given
        found = _feeds_in(path, encoding)
        if not found and path.is_dir():
            inside = [p for p in _listed(path) if not p.name.startswith(".")]
            found = [f for p in inside if p.is_dir() or p.suffix.lower() == ".zip" for f in _feeds_in(p, encoding)]
        if not found:
            raise InputError(f"{path.name or path} holds no GTFS feed: it has no file named stop_times.txt.")
        for feed in found:
            feeds.setdefault((feed.path.resolve(), feed.name), feed)
    taken: set[str] = set()
    for feed in feeds.values():
        feed.name = unused(feed.name, taken)
    return list(feeds.values())


def unused(name: str, taken: set[str]) -> str:
    """The name, numbered if it is taken in any letter case, and without the > that joins lists. It is then taken."""
    name = found = " ".join(name.replace(">", " ").split()) or "unnamed"
    copy = 1
    while loose(found) in taken:
        copy += 1
        found = f"{name} {copy}"
    taken.add(loose(found))
    return found


def loose(name: str) -> str:
    """What names share that a reader of tables could take for one."""
    return unicodedata.normalize("NFKC", name).casefold()


def _listed(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}.") from None


def _feeds_in(path: Path, encoding: str | None) -> list[Feed]:
    if path.is_dir():
        names = [file.name for file in _listed(path) if file.is_file()]
    else:
        check_file(path)
        try:
            with zipfile.ZipFile(path) as archive:
                check_zip(archive, path.name)
                names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        except InputError:
            raise
        except _ZIP_FAULTS as error:
            raise InputError(f"{path.name} is not a readable zip file ({error}).") from None
    homes: dict[PurePosixPath, dict[str, str]] = {}
    for name in sorted(names):
        homes.setdefault(PurePosixPath(name).parent, {})[PurePosixPath(name).name.lower()] = name
    homes = {home: members for home, members in homes.items() if "stop_times.txt" in members}
    own = path.resolve().name if path.is_dir() else path.stem
    return [Feed(path, str(h) if len(homes) > 1 and h.name else own, members, encoding) for h, members in homes.items()]


@cache
def _cell_type() -> str:
    """Categories are the quickest to read, but pandas 3.1 turns those such as the id 01 into numbers."""
    return "category" if pd.read_csv(io.StringIO("id\n01"), dtype="category").id[0] == "01" else "object"


class Feed:
    def __init__(self, path: Path, name: str, members: dict[str, str], encoding: str | None) -> None:
        self.path, self.name, self._members, self.encoding = path, name, members, encoding

    def has(self, name: str) -> bool:
        return name in self._members

    def read(self, name: str, required: Sequence[str], optional: Sequence[str] = (), *, needed: bool = True) -> File:
        """A file that is not ``needed`` may be absent or empty."""
        data = self._bytes(name) if self.has(name) else b""
        if not data[:1024].strip(b"\xef\xbb\xbf \r\n"):
            if needed:
                raise InputError(f"{self.path.name}: {name} is missing or empty.")
            return File(name, pd.DataFrame())
        wanted, found = {*required, *optional}, []

        def is_wanted(column: str) -> bool:
            found.append(str(column).strip().lower())
            return found[-1] in wanted

        try:
            frame = pd.read_csv(
                io.BytesIO(data),
                encoding=detect(data, name, self.encoding),
                sep=max(",;\t", key=lambda mark: data[:4096].partition(b"\n")[0].count(mark.encode())),
                usecols=is_wanted,
                dtype=_cell_type(),
                na_filter=False,
                index_col=False,
                skipinitialspace=True,
                low_memory=len(data) > 2**28,
            ).astype("category")
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{name} cannot be read: {error}") from None
        frame.columns = [column.strip().lower() for column in frame.columns]
        missing = [column for column in required if list(frame.columns).count(column) != 1]
        if (missing and (needed or b"\n" in data.strip())) or frame.columns.has_duplicates:
            raise InputError(
                f"{name} needs one column each named {', '.join(required)}. It has: "
                f"{', '.join(dict.fromkeys(found))[:300]}."
            )
        filled = np.any([(frame[column] != "").to_numpy() for column in frame.columns], axis=0)
        return File(name, frame if np.all(filled) or frame.empty else frame[filled])

    def _bytes(self, name: str) -> bytes:
        if self.path.is_dir():
            return read_bytes(self.path / self._members[name])
        try:
            with zipfile.ZipFile(self.path) as archive:
                return archive.read(self._members[name])
        except _ZIP_FAULTS as error:
            raise InputError(f"{self.path.name}: {name} cannot be unpacked ({error}).") from None
