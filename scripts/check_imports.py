"""Hold the layering of docs/architecture.md: which part may import what."""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = {"__init__", "errors", "feedback", "staging", "requirements", "spec"}  # the standard library only
QGIS_SIDE = {"qgis", "processing", "numpy", "algorithms", "ui", "protocol", "worker"}
ALLOWED = {
    **{name: set() for name in SHARED},
    "__init__": {"plugin"},
    "__main__": {"cli"},
    "protocol": {"numpy"},
    "worker": set(),
    "plugin": QGIS_SIDE,
    "algorithms": QGIS_SIDE,
    "ui": QGIS_SIDE,
    "core": {"numpy", "scipy", "numba"},
    "formats": {"numpy", "pandas", "geopandas", "shapely", "osmnx", "networkx"},
    "api": {"core", "formats", "numpy", "scipy", "pandas"},
    "cli": {"api", "formats", "tqdm"},
}
NOT_SOURCE = {"tests", "benchmarks", "scripts", "docs", "build", "dist", "resources"}


def source_files(root: Path = ROOT) -> list[Path]:
    parts = [p for p in root.iterdir() if p.name not in NOT_SOURCE and not p.name.startswith(".")]
    return sorted(file for part in parts for file in ([part] if part.suffix == ".py" else part.glob("**/*.py")))


def imports(file: Path, root: Path) -> Iterator[tuple[int, str]]:
    """The line and the top-level name of each import: a library, or a part of this package."""
    package = file.relative_to(root).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name.partition(".")[0]) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            for alias in node.names:
                name = (*base, *(node.module or alias.name).split("."))[0]
                yield node.lineno, "__init__" if name == "__version__" else name


def violations(root: Path = ROOT) -> list[str]:
    found = []
    for file in source_files(root):
        part = file.relative_to(root).parts[0].removesuffix(".py")
        allowed = {part, *SHARED, *ALLOWED.get(part, ()), *sys.stdlib_module_names}
        found += [
            f"{file.relative_to(root)}:{line}: {part} may not import {name}"
            for line, name in imports(file, root)
            if name not in allowed
        ]
    return found


if __name__ == "__main__":
    sys.exit("\n".join(violations()) or print(f"imports: {len(source_files())} files keep to their layers"))
