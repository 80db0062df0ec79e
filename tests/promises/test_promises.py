"""Scripts written against a release keep working, and what it stored opens whole."""

import json
import runpy

import geopandas
import pytest

import logitflow
from logitflow.cli import build_parser
from logitflow.spec.catalogue import ALGORITHMS
from support import ROOT

FOLDER = ROOT / "tests" / "promises"
SCRIPTS = {1: runpy.run_path(str(FOLDER / "script.py")), 2: runpy.run_path(str(FOLDER / "format_2" / "script.py"))}
PARTS = {
    f"{part.__name__}-{version}": (script, part) for version, script in SCRIPTS.items() for part in script["PARTS"]
}
# With a table of changes, format 2's release gave the base's values in these fields.
CORRECTED = {(run, f"output.{field}") for run in ("changes", "scenario") for field in ("time", "headway")}


def listed(file):
    return {line.split()[0]: line.split()[1:] for line in file.read_text().splitlines()}


@pytest.mark.parametrize(("script", "part"), PARTS.values(), ids=PARTS)
def test_the_script_gives_the_stored_numbers_and_fields(script, part, tmp_path):
    found = part(tmp_path)
    for run, stored in json.loads((script["STORED"] / "numbers.json").read_text())[part.__name__].items():
        assert not set(stored) - set(found[run]), run
        right = {name: value for name, value in stored.items() if (run, name) not in CORRECTED}
        assert {name: found[run][name] for name in right} == pytest.approx(right, 1e-6, 1e-6), run


@pytest.mark.parametrize(("version", "algorithm"), [(1, "dial"), (2, "strategies")])
def test_the_stored_cost_model_gives_the_stored_result(version, algorithm):
    script, assign = SCRIPTS[version], getattr(logitflow, algorithm)
    stored = geopandas.read_file(script["FLOWS"])
    flows = assign(network=script["NETWORK"], cost_model=script["MODEL"]).output
    assert [field for field in flows if field in stored] == list(stored)
    assert flows.flow.tolist() == pytest.approx(stored.flow.tolist())
    assert flows.geometry.geom_equals_exact(stored.geometry, 1e-6).all()
    assert assign(network=script["NETWORK"]).output.flow.tolist() != pytest.approx(stored.flow.tolist(), 0.01)


def test_released_choices_keep_their_positions_and_new_parameters_are_optional():
    """Models and the batch dialog store a choice by its position."""
    for algorithm, names in listed(ROOT / "tests" / "released_names.txt").items():
        for name, parameter in ALGORITHMS[algorithm].parameters.items():
            released = [word.partition("=")[2] for word in names if word.startswith(f"{name}=")]
            assert list(getattr(parameter, "options", ()))[: len(released)] == released, (algorithm, name)
            assert name in names or not parameter.required, (algorithm, name)


@pytest.mark.parametrize("version", SCRIPTS)
def test_every_released_flag_is_accepted(version):
    parser = build_parser()
    for algorithm, flags in listed(SCRIPTS[version]["STORED"] / "flags.txt").items():
        words = [word for flag in flags for word in ([flag] if flag in ("--json", "--quiet") else [flag, "1"])]
        assert parser.parse_known_args([algorithm, *words])[1] == []
