"""The nodes, streets and turn restrictions of an OSM file or of a download."""

from __future__ import annotations

import bz2
import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

from ...common.errors import InputError, LogitflowError, require
from ...common.feedback import Feedback
from ..crs import great_circle
from ..limits import MAX_OSM_BYTES, MAX_OSM_SQUARE_KM, check_file
from .sizes import size_limits, stops_cars
from .tags import FORWARD, HIGHWAYS, Tags, is_barred, is_doubtful, is_street

_CHUNK = 2**20


class Relation(NamedTuple):
    id: int
    members: list[tuple[str, str, int]]  # role, kind and id
    tags: Tags


@dataclass
class Extract:
    """What matters to one kind of traffic."""

    traffic: str
    nodes: dict[int, tuple[float, float]] = field(default_factory=dict)
    barriers: set[int] = field(default_factory=set)
    doubtful: set[int] = field(default_factory=set)  # barriers that are taken to be open
    limited: dict[int, dict[str, float]] = field(default_factory=dict)  # by node, its limits on vehicles' sizes
    ways: dict[int, tuple[list[int], Tags]] = field(default_factory=dict)
    restrictions: dict[int, Relation] = field(default_factory=dict)
    ferries: set[int] = field(default_factory=set)
    outside: set[int] = field(default_factory=set)  # nodes beyond the area asked for
    _edges: dict[int, list[int]] = field(default_factory=dict)  # other ways, which may turn out to bound a square

    def add(self, element: dict[str, Any]) -> None:
        """An element in the form that Overpass gives it."""
        kind, number, tags = element["type"], int(element["id"]), element.get("tags", {})
        if kind == "node" and "lon" in element:
            x, y = self.nodes[number] = float(element["lon"]), float(element["lat"])
            if not (abs(x) <= 180 and abs(y) <= 90 and abs(number) < 2**63):
                raise ValueError("a node is not on Earth")
            if tags:
                self._add_obstacle(number, tags)
        elif kind == "way" and is_street(tags, self.traffic):
            self.ways[number] = element.get("nodes", []), tags
        elif kind == "way" and tags.get("route") == "ferry":
            self.ferries.add(number)
        elif kind == "way" and self.traffic != "drive" and "highway" not in tags:
            self._edges[number] = element.get("nodes", [])
        elif kind == "relation" and tags.get("type") == "multipolygon" and is_street(tags, self.traffic):
            for way in (int(m["ref"]) for m in element.get("members", []) if m["type"] == "way"):
                if way in self._edges:
                    self.ways[way] = self._edges[way], tags
        elif kind == "relation" and tags.get("type", "").startswith("restriction"):
            members = [(m.get("role", ""), m["type"], int(m["ref"])) for m in element.get("members", [])]
            self.restrictions[number] = Relation(number, members, tags)

    def _add_obstacle(self, node: int, tags: Tags) -> None:
        limits = size_limits(tags, FORWARD) if self.traffic == "drive" else {}
        if limits:
            self.limited[node] = limits
        if stops_cars(limits) or ("barrier" in tags and is_barred(tags, self.traffic)):
            self.barriers.add(node)
        elif "barrier" in tags and is_doubtful(tags, self.traffic):
            self.doubtful.add(node)


def read_file(path: Path, traffic: str, feedback: Feedback) -> Extract:
    check_file(path)
    if path.suffix.lower() == ".pbf":
        raise InputError(f"{path.name} is PBF, which is not read. Convert it: osmium cat {path.name} -o streets.osm")
    extract = Extract(traffic)
    element: dict[str, Any] = {}

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal element
        if name in ("node", "way", "relation"):
            element = {**attributes, "type": name}
        elif name == "nd" and element.get("type") == "way":
            element.setdefault("nodes", []).append(int(attributes["ref"]))
        elif name == "member":
            element.setdefault("members", []).append(attributes)
        elif name == "tag":
            element.setdefault("tags", {}).setdefault(attributes["k"], attributes["v"])

    def end(name: str) -> None:
        if name == element.get("type") and element.get("action") != "delete" and element.get("visible") != "false":
            extract.add(element)

    def refuse_entities(*_: Any) -> None:
        raise ValueError("it declares entities")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler, parser.EntityDeclHandler = (start, end, refuse_entities)
    opener: Any = {".bz2": bz2.open, ".gz": gzip.open}.get(path.suffix.lower(), open)
    try:
        with opener(path, "rb") as file:
            most = min(MAX_OSM_BYTES, max(64 * _CHUNK, 100 * path.stat().st_size))
            for count, chunk in enumerate(iter(lambda: file.read(_CHUNK), b"")):
                feedback.step()
                if max(count * _CHUNK, path.stat().st_size) > most:
                    raise ValueError(f"it is over {MAX_OSM_BYTES / 2**30:g} GB, or unpacks to over 100 times its size")
                parser.Parse(chunk)
            parser.Parse(b"", True)
    except (expat.ExpatError, ValueError, LookupError, OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path.name} cannot be read as OSM XML, at line {parser.CurrentLineNumber}: {error}."
        ) from None
    return extract


def download(
    place: str | None,
    extent: tuple[float, float, float, float] | None,
    traffic: str,
    servers: dict[str, str],
    feedback: Feedback,
) -> Extract:
    """``servers`` may replace OSMnx's ``overpass_url`` and ``nominatim_url``."""
    osmnx, shapely = (require(name, "Importing OpenStreetMap") for name in ("osmnx", "shapely"))
    for url in servers.values():
        if not re.match(r"https?://", url):
            raise InputError(f"A server's address must start with http:// or https://, unlike {url}.")
    # No cache folder in the working directory, no name look-ups behind the system's back, and no waiting
    # for a slot on a server of one's own.
    changes = {
        **servers,
        "use_cache": False,
        "doh_url_template": None,
        "overpass_rate_limit": "overpass_url" not in servers,
    }
    extract = Extract(traffic)
    with _settings(osmnx, changes):
        try:
            area = osmnx.geocode_to_gdf(place).geometry.iloc[0] if extent is None else shapely.box(*extent)
            _check_area(area.bounds)
            for answer in _ask_overpass(osmnx._overpass, area):
                feedback.step()
                if "error" in answer.get("remark", ""):
                    raise ValueError(f"the server's answer is cut short ({answer['remark'][:200]})")
                for element in answer["elements"]:
                    extract.add(element)
        except LogitflowError:
            raise
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise InputError(f"OpenStreetMap gave no streets for {place or 'that extent'}: {error}") from None
    shapely.prepare(area)
    extract.outside = {node for node, xy in extract.nodes.items() if not shapely.intersects_xy(area, *xy)}
    return extract


def _ask_overpass(overpass: Any, area: Any) -> Iterator[dict[str, Any]]:
    """OSMnx's own queries leave out relations, so this one goes through its client, which waits for a slot."""
    for ring in overpass._make_overpass_polygon_coord_strs(area):
        within, highway = f'(poly:"{ring}")', f'["highway"~"^({"|".join(HIGHWAYS)})(_link)?$"]'
        streets = (
            f'rel["type"="multipolygon"]{highway}{within}->.squares;'
            f'(way{highway}{within};way["railway"="platform"]{within};way(r.squares);)->.streets;'
        )
        restrictions, ferries = 'rel(bw.streets)["type"~"^restriction"]', f'way["route"="ferry"]{within}'
        wanted = f"(.streets;node(w.streets);.squares;{restrictions};{ferries};);"
        yield overpass._overpass_request({"data": f"{overpass._make_overpass_settings()};{streets}{wanted}out;"})


def _check_area(bounds: tuple[float, ...]) -> None:
    west, south, east, north = bounds
    middle = (south + north) / 2
    area = float(great_circle([west, middle], [east, middle]) * great_circle([west, south], [west, north])) / 1e6
    if area > MAX_OSM_SQUARE_KM or east - west > 90:
        raise InputError(
            f"That area is over the limit of {MAX_OSM_SQUARE_KM:,} km² for a download. Use a smaller one, or a file."
        )


@contextmanager
def _settings(osmnx: Any, changes: dict[str, Any]) -> Iterator[None]:
    before = {name: getattr(osmnx.settings, name) for name in changes}
    vars(osmnx.settings).update(changes)
    try:
        yield
    finally:
        vars(osmnx.settings).update(before)
