"""Hold the layout of docs/architecture.md: a folder imports only from those before it, and nothing in a cycle."""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NOT_SOURCE = {"tests", "benchmarks", "scripts", "docs", "build", "dist", "resources"}

# The folders in their order, and the libraries that each may import. Optional ones go through errors.require.
_TABLES = {"numpy", "scipy", "pandas"}
_QGIS = {"qgis", "processing", "osgeo", "numpy"}
ENGINE_SIDE = {
    "common": set(),
    "spec": set(),
    "core": {"numpy", "scipy", "numba", "llvmlite"},
    "formats": {*_TABLES, "geopandas", "shapely", "osmnx", "networkx"},
    "inputs": _TABLES,
    "results": _TABLES,
    "api": _TABLES,
    "engine": _TABLES,
}
QGIS_SIDE = dict.fromkeys(("host", "maps", "algorithms", "ui", "plugin"), _QGIS)
# Both sides load these, so they may use nothing that could harm QGIS.
LIGHT = {"common", "spec"}
BRIDGE = {"engine.protocol": {"numpy"}, "engine.requirements": set(), "engine.worker": set()}
ENTRIES = {"__init__": {"plugin"}, "__main__": {"cli"}, "cli": {*ENGINE_SIDE, "tqdm"}}


def source_files(root: Path = ROOT) -> list[Path]:
    parts = [p for p in root.iterdir() if p.name not in NOT_SOURCE and not p.name.startswith(".")]
    return sorted(file for part in parts for file in ([part] if part.suffix == ".py" else part.glob("**/*.py")))


def module_name(file: Path, root: Path) -> str:
    return ".".join(file.relative_to(root).with_suffix("").parts)


def imports(file: Path, root: Path) -> Iterator[tuple[int, str]]:
    """The line and the dotted name of everything imported, also inside functions."""
    package = file.relative_to(root).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                if alias.name != "__version__":
                    yield node.lineno, ".".join(filter(None, (*base, node.module, alias.name)))


def allowed(module: str) -> set[str] | None:
    """The folders, modules and libraries that a module may import. None if it has no place."""
    part = module.partition(".")[0]
    if module in BRIDGE:
        return {*LIGHT, *BRIDGE, *BRIDGE[module]}
    for side, shared in ((ENGINE_SIDE, set()), (QGIS_SIDE, {*LIGHT, *BRIDGE})):
        if part in side:
            return {*list(side)[: list(side).index(part) + 1], *side[part], *shared}
    return ENTRIES.get(part)


def violations(root: Path = ROOT) -> list[str]:
    files = {module_name(file, root): file for file in source_files(root)}
    found, uses = [], {}
    for module, file in files.items():
        permitted, named = allowed(module), list(imports(file, root))
        if permitted is None:
            found.append(f"{file.relative_to(root)} has no place in the layout")
            continue
        for line, name in named:
            part, inner = name.split(".")[0], ".".join(name.split(".")[:2])
            if not {part, inner} & {*permitted, *sys.stdlib_module_names}:
                shown = inner if part == "engine" else part
                found.append(f"{file.relative_to(root)}:{line}: {module} may not import {shown}")
        uses[module] = {other for _, name in named for other in (name, name.rpartition(".")[0]) if other in files}
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        found.append("a cycle of imports: " + " > ".join(error.args[1]))
    return found


if __name__ == "__main__":
    sys.exit("\n".join(violations()) or print(f"imports: {len(source_files())} files keep to their layers"))
