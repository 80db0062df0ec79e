import numpy as np
import pandas as pd
import pytest

from logitflow.common.errors import InputError
from logitflow.common.feedback import Feedback
from logitflow.formats.read import read_table
from logitflow.formats.table import Table
from logitflow.inputs.columns import Columns
from logitflow.inputs.estimation.station_counts import read_station_counts
from logitflow.inputs.labels import Index
from logitflow.spec.common import STATION_COUNTS
from support import data


class Heard(Feedback):
    def __init__(self):
        super().__init__()
        self.warnings = []

    def warn(self, message):
        self.warnings.append(message)


def read(feedback=None, **columns):
    table = Columns(Table.from_pandas(pd.DataFrame(columns)), STATION_COUNTS, {})
    return read_station_counts(table, Index("ABC"), feedback or Feedback())


def test_an_empty_cell_or_an_absent_station_is_not_counted_but_zero_is():
    heard = Heard()
    counts = read(heard, station=["C", "A", "Z"], Entries=[0, None, 9], transfers=[4, 5, 9])
    np.testing.assert_array_equal(counts["entries"], [np.nan, np.nan, 0])
    np.testing.assert_array_equal(counts["transfers"], [5, np.nan, 4])
    assert np.isnan(counts["exits"]).all()
    assert "unknown station in 1 row (station Z)" in heard.warnings[0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"station_id": ["A", "A"], "exits": [1, 2]}, "is a duplicate in 2 rows"),
        ({"station_id": ["A"], "exits": [-1]}, "is negative"),
        ({"station_id": ["A"], "exits": [None]}, "every cell is empty"),
        ({"station_id": ["Y"], "exits": [1]}, "unknown station"),
        ({"station_id": ["A"], "people": [1]}, "entries, exits, boardings, transfers"),
    ],
)
def test_bad_counts_are_named(columns, message):
    with pytest.raises(InputError, match=message):
        read(**columns)


def test_londons_transfers_read_as_they_are():
    path = data("london/london.gpkg")
    ids = read_table(path, layer="stations").frame["station_id"]
    columns = Columns(read_table(path, layer="observed_transfers"), STATION_COUNTS, {})
    assert np.nansum(read_station_counts(columns, Index(map(str, ids)), Feedback())["transfers"]) == 544_002
