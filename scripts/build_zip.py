"""Build the plugin's zip: python scripts/build_zip.py [FOLDER]."""

from __future__ import annotations

import configparser
import sys
import zipfile
from pathlib import Path

from check_imports import ROOT, source_files


def build(folder: Path) -> Path:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    found = (file for folder in ("resources", "docs") for file in (ROOT / folder).glob("**/*"))
    resources = [file for file in found if file.is_file() and "gpkg-" not in file.suffix]
    files = [*source_files(), *resources, *(ROOT / name for name in ("metadata.txt", "LICENSE", "README.md"))]
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"logitflow-{metadata['general']['version']}.zip"
    with zipfile.ZipFile(target, "w") as archive:
        for file in sorted(files):
            entry = zipfile.ZipInfo(f"logitflow/{file.relative_to(ROOT).as_posix()}")  # undated, so reproducible
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, file.read_bytes(), zipfile.ZIP_DEFLATED)
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "dist"))
