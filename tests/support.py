"""What tests of every kind share."""

import os
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[1]
SAMPLE = ROOT / "resources" / "sample_city.gpkg"
DATA = Path(os.environ.get("LOGITFLOW_DATA", ROOT.parent / "shared" / "data"))


def data(name):
    """The path of a public data set. Without it the test is skipped, or in CI fails."""
    path = DATA / name
    if not path.exists():
        reason = f"the public test data is not at {path}; set LOGITFLOW_DATA"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return path


def example(name):
    """A worked example's tables, as keywords."""
    folder = data(f"examples/{name}")
    files = {"stations": "stations", "lines": "lines", "transfers": "transfers", "demand": "od"}
    return {
        key: str(folder / f"{file}.csv") for key, file in files.items() if (folder / f"{file}.csv").exists()
    }


def links(rows, *extra, **constants):
    """A lines table from (from, to, time, *extra)."""
    return pd.DataFrame(rows, columns=["from_station", "to_station", "time", *extra]).assign(**constants)


def od(*rows):
    return pd.DataFrame(rows, columns=["origin", "destination", "trips"])


def flows(result, column="flow"):
    """The flow by (from, to), summed over parallel segments."""
    return result.output.groupby(["from_station", "to_station"])[column].sum()


def r2(values, reference):
    return 1 - ((values - reference) ** 2).sum() / ((reference - reference.mean()) ** 2).sum()


def london(*layers):
    """London's stations, lines and morning demand, and any other layers named."""
    import geopandas

    path = data("london/london.gpkg")
    return {name: geopandas.read_file(path, layer=name) for name in ("stations", "lines", "od", *layers)}
