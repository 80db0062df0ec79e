"""Timing, memory, the peer, and the rows of a table of results."""

from __future__ import annotations

import json
import multiprocessing
import re
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, Callable, NamedTuple

import numpy as np
import pandas as pd

import logitflow

ROOT = Path(__file__).resolve().parents[1]
THREADS = 2


class Row(NamedTuple):
    work: str
    ours: str
    against: str = ""
    ratio: str = ""


def seconds_text(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:.0f} s"


def against(work: str, ours: float, other: float, name: str) -> Row:
    """One time beside another."""
    ratio = f"{other / ours:.3g}× faster" if 3 * ours <= other else f"{ours / other:.3g}× its time"
    return Row(work, seconds_text(ours), f"{name}, {seconds_text(other)}", ratio)


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The least time of some runs, which leaves out any compiling, and the last result."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


def assign(name: str, skims: bool = False, **options: Any) -> Any:
    """Run an assignment through to its flows, which is what the peer gives. ``skims`` are named at the start."""
    wanted = ["output", "skims"] if skims else ["output"]
    result = getattr(logitflow, name)(threads=THREADS, _wanted=wanted, **options)
    for table in wanted:
        getattr(result, table)
    return result


def _measured(work: Callable[..., Any], arguments: tuple) -> tuple[Any, float]:
    warnings.simplefilter("ignore")
    result = work(*arguments)
    return result, int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 2**20


def alone(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result of a function run in a process of its own, and that process's peak memory in GB."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_measured, (work, arguments))


def peer(job: str, links: pd.DataFrame, od: pd.DataFrame, **settings: Any) -> tuple[float, np.ndarray]:
    """AequilibraE's time and flows. It refuses a time of 0, so those are raised to 1e-5."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table = pd.DataFrame(links).rename(columns={"from_station": "a_node", "to_station": "b_node"})
        table = table.drop(columns="geometry", errors="ignore").assign(time=np.maximum(table.time, 1e-5))
        table.to_csv(folder / "links.csv", index=False)
        od.to_csv(folder / "od.csv", index=False)
        (folder / "settings.json").write_text(json.dumps(settings))
        subprocess.run(
            [ROOT / ".venv-peer" / "bin" / "python", ROOT / "benchmarks" / "peer.py", job, folder],
            check=True,
            cwd=folder,
        )
        result = json.loads((folder / "result.json").read_text())
    return result["seconds"], np.array(result["flow"])


def markdown(header: tuple[str, ...], rows: list[Any]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in (header, ["---"] * len(header), *rows))
