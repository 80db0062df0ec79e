"""Timetable assignment: New York beside hyperpaths on headways, ten times its departures, and a city between zones."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import zones
from measure import Row, against, alone, assign, seconds_text, timed
from strategies import PEER, RULES, hyperpaths

import inputs
import logitflow
from logitflow.formats.clock import clock_texts, parse_clock

WINDOW = {"start_time": "07:00", "end_time": "09:00"}


def imported(feed: str) -> inputs.Tables:
    return logitflow.importgtfs(input=inputs.DATA / "gtfs" / feed, timetable=True, **WINDOW).output


def all_pairs(network: inputs.Tables) -> pd.DataFrame:
    ids = network["stations"].station_id.to_numpy()
    origin, destination = np.nonzero(~np.eye(len(ids), dtype=bool))
    return pd.DataFrame({"origin": ids[origin], "destination": ids[destination], "trips": 1.0})


def denser(calls: pd.DataFrame, copies: int) -> pd.DataFrame:
    """The trips that run from 06:00 to 12:00, each in so many copies, 7 seconds apart, so that none overtakes."""
    calls = calls[calls.trip.isin(calls.trip[calls.departure.between("06:00:00", "12:00:00")])]
    times = {name: parse_clock(calls[name]).values for name in ("arrival", "departure")}
    return pd.concat(
        calls.assign(trip=calls.trip + f"#{k}", **{name: clock_texts(own + k * 7 / 60) for name, own in times.items()})
        for k in range(copies)
    )


def _from_file(path: Path, rule: str, skims: bool = False, repeats: int = 3) -> tuple[float, float]:
    """The time, and that of all CPUs together, with the tables in memory as the peer has them."""
    network = pd.read_pickle(path)
    assign("timetable", skims, network=network, demand=network["od"][:16], rule=rule, **WINDOW)
    started = time.process_time()
    seconds = timed(lambda: assign("timetable", skims, network=network, rule=rule, **WINDOW), repeats)[0]
    return seconds, (time.process_time() - started) / repeats


def _alone(network: inputs.Tables, *options: object) -> tuple[float, str]:
    """The time in a process of its own, and a text with its CPU time and memory too."""
    with tempfile.TemporaryDirectory() as folder:
        pd.to_pickle({key: network[key] for key in network.keys() - {"lines", "services"}}, Path(folder) / "tables")
        (seconds, cpu), memory = alone(_from_file, Path(folder) / "tables", *options)
    return seconds, f"{seconds_text(seconds)}, {seconds_text(cpu)} of CPU, {memory:.2f} GB"


def timetable() -> Iterator[Row]:
    network = imported("nyc_subway.zip")
    network["od"] = all_pairs(network)
    ((theirs, _),) = hyperpaths([zones.same_graph(network)[0]], 3)
    title = f"New York's timetable, {len(network['timetable']):,} calls, {len(network['od']):,} pairs"
    for work, *options in (*((f"{title}, {rule}", rule) for rule in RULES), ("… with all skims", "logit", True)):
        seconds, text = _alone(network, *options)
        yield against(work, seconds, theirs, f"{PEER} on headways")._replace(ours=text)
    (few, _), (many, text) = (
        _alone({**network, "timetable": denser(network["timetable"], copies)}, "logit") for copies in (1, 10)
    )
    yield against("… logit, ten times the departures", many, few, "the same hours once")._replace(ours=text)


def timetable_zones() -> Iterator[Row]:
    network = {**zones.city(zones.ZONES), **imported("cdmx.zip")}
    title = f"Mexico City's timetable, {len(network['timetable']):,} calls, {zones.ZONES:,} synthetic zones, logit"
    for work, skims in ((title, False), ("… with all skims", True)):
        yield Row(work, _alone(network, "logit", skims, 1)[1])
