"""The text files of Transportation Networks for Research."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.wording import counted, listing
from .. import wkb
from ..encoding import decode
from ..limits import read_bytes
from ..table import Table
from ..units import unit_of_length

# A link's cells are known by position, since the headers differ from network to network.
LINK_CELLS = ("from_station", "to_station", "capacity", "length", "time", "alpha", "beta", "speed", "toll", "link_type")
_KIND = r"[_.-]?{}s?(\.tntp|\.txt|\.tntp\.txt|\.geojson)$"
_TAG = re.compile(r"^\s*<([^>\n]+)>(.*)$", re.MULTILINE)
_COMMENT = re.compile(r"~.*")
_ORIGIN = re.compile(r"origin\s+(\d{1,15})", re.IGNORECASE)
_ENTRY = re.compile(r"(?<!\d)(\d{1,15})\s*:\s*([^\s;:]+)\s*;?")


def network_file(path: Path) -> Path:
    if not path.is_dir():
        return path
    found = sorted(file for file in path.iterdir() if re.search(_KIND.format("net"), file.name, re.IGNORECASE))
    if len(found) != 1:
        raise InputError(
            f"{path} has {counted(len(found), 'network file')}: "
            f"{listing(f.name for f in found) or 'none ends in _net.tntp'}. Name one as INPUT."
        )
    return found[0]


def beside(network: Path, kind: str) -> Path | None:
    """The file of this kind that has the network's name."""
    stem = re.sub(_KIND.format("net"), "", network.name, flags=re.IGNORECASE)
    pattern = re.compile(re.escape(stem) + _KIND.format(kind), re.IGNORECASE)
    found = (file for file in network.parent.iterdir() if pattern.match(file.name))
    return min(found, key=lambda file: (file.suffix != ".tntp", file.name), default=None)


def read_tntp_table(path: Path) -> Table:
    """Whichever of the four kinds of file this is."""
    tags, body = _sections(path)
    if "NUMBER OF LINKS" in tags and "flow" not in path.stem.lower():
        return read_links(path)[0]
    if _ORIGIN.search(body):
        return read_trips(path)[0]
    rows = _numbers(path, body, 3)
    if "flow" not in path.stem.lower() and rows.shape[1] == 3:
        return read_nodes(path)
    frame = pd.DataFrame(rows[:, :4], columns=["from_station", "to_station", "flow", "cost"][: rows.shape[1]])
    return Table(_whole(path, frame, "from_station", "to_station"), name=path.name)


def read_links(path: Path) -> tuple[Table, dict[str, float]]:
    """The links, and the numbers in the file's header."""
    tags, body = _sections(path)
    rows = _numbers(path, body, 5)[:, : len(LINK_CELLS)]
    if len(rows) != tags.get("NUMBER OF LINKS", len(rows)):
        raise InputError(
            f"{path.name} declares {tags['NUMBER OF LINKS']:.0f} links but holds {len(rows)}. Is it cut short?"
        )
    frame = _whole(path, pd.DataFrame(rows, columns=LINK_CELLS[: rows.shape[1]]), "from_station", "to_station")
    frame.insert(0, "link_id", np.arange(1, len(frame) + 1))
    frame["direction"] = 1
    return Table(frame, name=path.name), tags


def length_unit(path: Path) -> str:
    """The unit that the network's header names, or else miles."""
    found = re.search(rb"length\s*\(\s*(ft|feet|km|m|meters?|metres?)\s*\)", read_bytes(path)[:4096].lower())
    return (found and unit_of_length(found[1].decode())) or "miles"


def time_unit(path: Path) -> str:
    """The unit that the network's header names, or else minutes."""
    found = re.search(rb"(?:time|fftt)\s*\(\s*(h|hrs?|hours?|s|secs?|seconds?)\s*\)", read_bytes(path)[:4096].lower())
    return "minutes" if not found else "hours" if found[1][:1] == b"h" else "seconds"


def read_trips(path: Path) -> tuple[Table, dict[str, float]]:
    """The pairs that have trips, and the numbers in the file's header."""
    tags, body = _sections(path)
    before, *blocks = _ORIGIN.split(body)
    origins: list[str] = []
    entries: list[tuple[str, str]] = []
    for origin, block in (("", before), *zip(blocks[::2], blocks[1::2])):
        left = (_ENTRY.sub("", block) if origin else block).replace(";", " ").strip()
        if left:
            where = f"under Origin {origin}" if origin else 'before the first "Origin"'
            raise InputError(f'{path.name}: "{left.splitlines()[0][:40]}" {where} is not "destination : trips;".')
        found = _ENTRY.findall(block)
        origins += [origin] * len(found)
        entries += found
    try:
        cells = np.array(entries, dtype=float).reshape(-1, 2)
    except ValueError as error:
        raise InputError(f"{path.name}: some trips are not numbers ({error}).") from None
    columns = {"origin": np.array(origins, dtype=np.int64), "destination": cells[:, 0].astype(np.int64)}
    frame = pd.DataFrame({**columns, "trips": cells[:, 1]})
    declared, total = tags.get("TOTAL OD FLOW", 0.0), frame["trips"].sum()
    if abs(total - declared) > 0.01 * declared > 0:
        raise InputError(
            f"{path.name} declares {declared:,.1f} trips but holds {total:,.1f}. Mend the file or its header."
        )
    return Table(frame[frame["trips"] != 0].reset_index(drop=True), name=path.name), tags


def read_nodes(path: Path) -> Table:
    """``station_id`` and points, from a node file."""
    rows = _numbers(path, _sections(path)[1], 3)
    frame = _whole(path, pd.DataFrame({"station_id": rows[:, 0]}), "station_id")
    return Table(frame, wkb.column(map(wkb.point, rows[:, 1], rows[:, 2])), wkb.crs_by_range(rows[:, 1:3]), path.name)


def _sections(path: Path) -> tuple[dict[str, float], str]:
    text = decode(read_bytes(path), path.name)[0].replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    tags = {}
    for name, value in _TAG.findall(text):
        number = re.fullmatch(r"[0-9]+\.?[0-9]*(?:[eE][+-]?[0-9]{1,2})?", value.strip())
        if number:
            tags[" ".join(name.upper().split())] = float(number[0])
    return tags, _COMMENT.sub("", _TAG.sub(lambda tag: "\n" * tag[0].count("\n"), text))


def _numbers(path: Path, body: str, least: int) -> np.ndarray:
    """The rows of numbers, below a header of words if there is one. An empty cell between tabs is NaN."""
    rows: list[list[float]] = []
    for number, line in enumerate(body.split("\n"), 1):
        cells = line.replace(";", " ").replace(":", " ").split()
        if not cells or (not rows and cells[0][0].isalpha()):
            continue
        tabbed = line.replace(";", "").strip().split("\t")
        if len(cells) < len(tabbed) and len(tabbed) == (len(rows[0]) if rows else len(LINK_CELLS)):
            cells = [cell.strip() or "nan" for cell in tabbed]
        try:
            rows.append([float(cell) for cell in cells])
        except ValueError:
            raise InputError(f'{path.name}: line {number} is not all numbers: "{line.strip()[:60]}".') from None
        if len(cells) < least or len(cells) != len(rows[0]):
            raise InputError(f"{path.name}: line {number} has {len(cells)} numbers, not {max(least, len(rows[0]))}.")
    if not rows:
        raise InputError(f"{path.name} holds no rows of numbers.")
    return np.array(rows)


def _whole(path: Path, frame: pd.DataFrame, *columns: str) -> pd.DataFrame:
    ids = frame[list(columns)].to_numpy()
    if not (np.abs(ids) < 2**53).all() or (ids % 1 != 0).any():
        raise InputError(f"{path.name}: some node numbers are not whole numbers.")
    return frame.astype(dict.fromkeys(columns, np.int64))
