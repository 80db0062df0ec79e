"""What Logitflow does to a GeoPackage or an SQLite database by SQL."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

EXTENSIONS = (".gpkg", ".sqlite", ".sqlite3", ".spatialite", ".db")
# The layers that are taken together as a network. An import replaces them as a set.
NETWORK_LAYERS = (
    "stations",
    "lines",
    "transfers",
    "od",
    "services",
    "connectors",
    "turns",
    "classes",
    "timetable",
    "problems",
)
# The tables that list layers, each with the column that names them: GeoPackage's, then SpatiaLite's and GDAL's.
_CATALOGUES = {
    **{f"gpkg_{name}": "table_name" for name in ("geometry_columns", "extensions", "ogr_contents", "data_columns")},
    **dict.fromkeys(("gpkg_metadata_reference", "gpkg_contents"), "table_name"),
    **{f"geometry_columns{end}": "f_table_name" for end in ("_auth", "_field_infos", "_statistics", "_time", "")},
    "layer_styles": "f_table_name",
}
_INDEXES = {"gpkg_geometry_columns": ("column_name", "rtree"), "geometry_columns": ("f_geometry_column", "idx")}


def holds_layers(path: Path) -> bool:
    """Whether, by its name, this is a file in which one layer can be replaced and the others kept."""
    return path.suffix.lower() in EXTENSIONS


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path)) as database:
            yield database
    except sqlite3.Error as error:
        raise OSError(f"{path.name}: {error}") from error


def is_database(path: Path) -> bool:
    """Asks SQLite, because closing a file opened by other means would drop this process's locks on it."""
    if not holds_layers(path) or not path.is_file():
        return False
    with opened(path) as database:
        try:
            return bool(_tables(database))
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError:
            return False


def copy(source: Path, target: Path) -> None:
    """In one transaction, which is safe while QGIS has the target open."""

    def give_up_if_locked(status: int, remaining: int, total: int) -> None:
        if status in (5, 6):  # SQLITE_BUSY, SQLITE_LOCKED
            raise OSError(f"{target.name} is locked by another program")

    with opened(source) as old, opened(target) as new:
        old.backup(new, progress=give_up_if_locked)


def version(database: sqlite3.Connection) -> int:
    """A number that changes whenever another connection saves something."""
    return int(database.execute("PRAGMA data_version").fetchall()[0][0])


def drop_layers(path: Path, layers: Iterable[str]) -> None:
    """Remove those of these layers that the file has, with their spatial indexes and styles."""
    if not is_database(path):
        return
    with opened(path) as database, database:
        tables = _tables(database)
        for layer in layers:
            doomed = [layer]
            for catalogue in filter(tables.__contains__, _CATALOGUES):
                rows = f"{catalogue} WHERE {_CATALOGUES[catalogue]} = ? COLLATE NOCASE"
                if catalogue in _INDEXES:
                    column, prefix = _INDEXES[catalogue]
                    found = database.execute(" ".join(("SELECT", column, "FROM", rows)), (layer,))
                    doomed += [f"{prefix}_{layer}_{shape}" for (shape,) in found]
                database.execute(" ".join(("DELETE FROM", rows)), (layer,))
            for table in doomed:
                database.execute(f"DROP TABLE IF EXISTS {_quoted(table)}")


def _tables(database: sqlite3.Connection) -> set[str]:
    return {name.lower() for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
