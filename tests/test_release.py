"""What is shipped: the zip, the wheel, the docs and the public names."""

import configparser
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from functools import partial
from xml.etree import ElementTree

import geopandas
import pytest

import logitflow
from logitflow.spec.catalogue import ALGORITHMS
from support import ROOT, SAMPLE


def script(name, *arguments):
    return subprocess.check_output([sys.executable, ROOT / "scripts" / name, *arguments], text=True).strip()


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zip")
    path = script("build_zip.py", folder)
    zipfile.ZipFile(path).extractall(folder)
    assert os.path.getsize(path) < 25e6
    return folder / "logitflow"


def test_the_zip_keeps_the_plugin_repositorys_rules(plugin):
    metadata = configparser.ConfigParser()
    metadata.read(plugin / "metadata.txt")
    general = metadata["general"]
    for key in (
        "name",
        "qgisMinimumVersion",
        "description",
        "about",
        "author",
        "email",
        "repository",
        "tracker",
        "homepage",
    ):
        assert general[key]
    assert general["version"] == logitflow.__version__
    assert general["category"] in ("Raster", "Vector", "Database", "Mesh", "Web")
    assert (plugin / general["icon"]).read_bytes().startswith(b"\x89PNG")
    assert all((plugin / name).is_file() for name in ("LICENSE", "__init__.py", general["icon"]))
    files = [file.relative_to(plugin) for file in plugin.rglob("*") if file.is_file()]
    assert {file.suffix for file in files} <= {"", ".py", ".txt", ".md", ".svg", ".png", ".gpkg", ".csv", ".model3"}
    assert not [file for file in files if {"tests", "scripts", "benchmarks"} & set(file.parts) or file.name[0] == "."]


def test_bandit_finds_only_the_documented_subprocess_calls(plugin):
    done = subprocess.run(
        [sys.executable, "-m", "bandit", "-q", "-r", "-f", "json", "--ignore-nosec", plugin], stdout=subprocess.PIPE
    )
    found = {(os.path.basename(issue["filename"]), issue["test_id"]) for issue in json.loads(done.stdout)["results"]}
    assert found == {(name, test) for name in ("client.py", "installer.py") for test in ("B404", "B603")}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_main_job_without_qgis(plugin, tmp_path, source):
    checkout = shutil.copytree(plugin, tmp_path / "any-name")
    shutil.copy(ROOT / "pyproject.toml", checkout)
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, checkout], check=True)
        requirement = next(tmp_path.glob("*.whl"))
    else:
        for command in (
            ["init"],
            ["add", "."],
            ["-c", "user.name=Test", "-c", "user.email=test@example.invalid", "commit", "-m", "Copy"],
        ):
            subprocess.run(["git", *command], cwd=checkout, check=True)
        requirement = f"git+{checkout.as_uri()}"
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--no-deps", "--target", tmp_path / "site", requirement], check=True
    )
    installed = tmp_path / "site" / "logitflow"
    for part in ("api", "common", "core", "formats", "inputs", "results", "spec"):
        assert {f.relative_to(installed) for f in (installed / part).rglob("*.py")} == {
            f.relative_to(plugin) for f in (plugin / part).rglob("*.py")
        }
    (tmp_path / "site" / "qgis.py").write_text("raise SystemExit('QGIS must not be needed')")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site"), "LOGITFLOW_NO_NUMBA": "1"}
    where = subprocess.check_output(
        [sys.executable, "-c", "import logitflow; print(logitflow.__file__)"], env=environment, cwd=tmp_path, text=True
    )
    assert where.startswith(str(installed))
    subprocess.run(
        [tmp_path / "site" / "bin" / "logitflow", "dial", "--network", SAMPLE, "--output", "f.gpkg"],
        env=environment,
        cwd=tmp_path,
        check=True,
    )
    assert geopandas.read_file(tmp_path / "f.gpkg").flow.sum() == pytest.approx(
        logitflow.dial(network=SAMPLE).output.flow.sum()
    )


def test_every_released_name_still_exists():
    """Add to released_names.txt with each release. Never take from it."""
    for line in (ROOT / "tests" / "released_names.txt").read_text().splitlines():
        algorithm, *released = line.split()
        spec = ALGORITHMS[algorithm]
        names = {*spec.parameters, *(output.name for output in spec.outputs)}
        names |= {f"{p.name}={option}" for p in spec.inputs for option in getattr(p, "options", ())}
        assert not set(released) - names


def test_the_reference_is_up_to_date():
    assert (
        runpy.run_path(str(ROOT / "scripts" / "make_reference.py"))["reference"]()
        == (ROOT / "docs" / "reference.md").read_text()
    )


def test_the_zips_links_lead_to_its_own_pages_and_headings(plugin):
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}

    links = [
        ((page.parent / target).resolve() if target else page, anchor)
        for page in plugin.rglob("*.md")
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text())
    ]
    named = {name for file in plugin.rglob("*.py") for name in re.findall(r"docs/\w+\.md", file.read_text())}
    links += [(plugin / name, "") for name in named]
    assert [(file.name, to) for file, to in links if not file.exists() or (to and to not in anchors(file))] == []
    assert {page.resolve() for page in (plugin / "docs").rglob("*.*")} <= {file for file, _ in links}


def test_the_translation_source_has_help_and_panel_texts(tmp_path):
    script("make_translation_source.py", tmp_path / "x.ts")
    sources = {node.text for node in ElementTree.parse(tmp_path / "x.ts").iter("source")}
    assert {"Route explorer", ALGORITHMS["dial"].example} <= sources


@pytest.mark.parametrize("name", ["city", "region"])
def test_the_samples_come_from_their_scripts(tmp_path, name):
    from geopandas.testing import assert_geodataframe_equal
    from pandas.testing import assert_frame_equal

    script(f"make_sample_{name}.py", tmp_path / "new.gpkg")
    shipped = ROOT / "resources" / f"sample_{name}.gpkg"
    to_a_micrometre = partial(assert_geodataframe_equal, check_less_precise=True)
    for layer, kind in geopandas.list_layers(shipped).to_numpy():
        if layer != "observed_routes":  # its draws follow the last bits of sums, which differ between platforms
            same = to_a_micrometre if isinstance(kind, str) else assert_frame_equal
            same(geopandas.read_file(tmp_path / "new.gpkg", layer=layer), geopandas.read_file(shipped, layer=layer))


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"core/x": "import numpy, qgis.core\nfrom ..api import y\nfrom . import z"}, ["qgis", "api"]),
        ({"inputs/x": "from ..results import y"}, ["results"]),
        ({"maps/x": "from ..core import y\nfrom ..engine import protocol, requests"}, ["core", "engine.requests"]),
        ({"engine/protocol": "from ..api import y"}, ["api"]),
        ({"formats/a": "from .b import f", "formats/b": "def f():\n    from . import a"}, ["formats.a"]),
        ({"loose": ""}, ["layout"]),
    ],
)
def test_the_import_check_can_fail(tmp_path, files, expected):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.py").write_text(text)
    found = runpy.run_path(str(ROOT / "scripts" / "check_imports.py"))["violations"](tmp_path)
    assert [line.split()[-1] for line in found] == expected


def test_keys_are_shifted_only_in_64_bits():
    """On Windows, numpy 1 makes integers of 32 bits, and such a key then matches the wrong rows."""
    stages = ("core", "formats", "inputs", "results", "api", "engine")
    lines = [
        line for stage in stages for file in (ROOT / stage).rglob("*.py") for line in file.read_text().splitlines()
    ]
    assert {"int64" in line for line in lines if "<< 32" in line} == {True}


def test_no_folder_of_source_has_over_sixteen_modules(plugin):
    counts = Counter(file.parent.relative_to(plugin) for file in plugin.rglob("*.py") if file.name != "__init__.py")
    assert counts.most_common(1)[0][1] <= 16, counts.most_common(1)
