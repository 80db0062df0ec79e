"""The GTFS import, beside merely reading the feed's files."""

from __future__ import annotations

import io
import tempfile
import tracemalloc
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, Callable

import pandas as pd
from measure import Row, seconds_text, timed

import inputs
import logitflow


def _measured(work: Callable[[], Any], repeats: int) -> tuple[float, float]:
    """Seconds, and the most megabytes allocated."""
    seconds, _ = timed(work, repeats)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def _read(feed: Path) -> list[pd.DataFrame]:
    with zipfile.ZipFile(feed) as archive:
        return [pd.read_csv(archive.open(name), dtype=str) for name in archive.namelist() if name.endswith(".txt")]


def _import(feed: Path) -> pd.DataFrame:
    return logitflow.importgtfs(input=feed).output


def _with_more_trips(feed: Path, target: Path, copies: int) -> Path:
    """Each copy runs a second later than the one before, so that none is a duplicate."""

    def copy(table: pd.DataFrame, k: int) -> pd.DataFrame:
        times = {name: table[name].str[:-1] + str(k) for name in table if name.endswith("_time")}
        return table.assign(trip_id=table.trip_id + str(k), **times)

    with (
        zipfile.ZipFile(feed) as source,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name in source.namelist():
            data = source.read(name)
            if name in ("trips.txt", "stop_times.txt"):
                table = pd.read_csv(io.BytesIO(data), dtype=str)
                data = pd.concat(copy(table, k) for k in range(copies)).to_csv(index=False).encode()
            archive.writestr(name, data)
    return target


def gtfs() -> Iterator[Row]:
    feeds = inputs.DATA / "gtfs"
    with tempfile.TemporaryDirectory() as name:
        larger = _with_more_trips(feeds / "nyc_subway.zip", Path(name) / "more.zip", 10)
        for title, feed, repeats in (
            ("BART", feeds / "bart.zip", 5),
            ("Mexico City", feeds / "cdmx.zip", 3),
            ("New York", feeds / "nyc_subway.zip", 3),
            ("New York with ten times the trips", larger, 1),
        ):
            ours, theirs = (_measured(partial(work, feed), repeats) for work in (_import, _read))
            figures = [f"{seconds_text(seconds)}, {peak:.0f} MB" for seconds, peak in (ours, theirs)]
            ratio = f"{ours[0] / theirs[0]:.2g}× its time"
            yield Row(f"{title}, GTFS import", figures[0], f"pandas reading its files, {figures[1]}", ratio)
