"""What Compare flows says of its reference, and of segments that only one side has."""

import geopandas
import pandas as pd
from shapely.geometry import LineString

import logitflow


def flows(*rows):
    frame = pd.DataFrame(rows, columns=["from_station", "to_station", "flow"])
    shapes = [LineString([(a, 0), (b, 1)]) for a, b, _ in rows]
    return geopandas.GeoDataFrame(frame, geometry=shapes, crs="EPSG:3857")


BASE, SCENARIO = flows((1, 2, 10), (2, 3, 7)), flows((1, 2, 4), (1, 3, 6))


class Log(logitflow.Feedback):
    def __init__(self):
        self.lines = []

    def info(self, message):
        self.lines.append(message)


def test_it_says_which_of_its_own_fields_it_took():
    log = Log()
    result = logitflow.compare(flows=BASE.assign(observed=[9, 9], volume=1), feedback=log)
    assert result.output["difference"].tolist() == [1, -2]
    assert result.compared_with.startswith('"observed" of ')
    assert any(line.startswith("Comparing") and result.compared_with in line for line in log.lines)
    assert "&quot;observed&quot; of" in result.report


def test_one_sided_segments_are_drawn_where_their_side_has_them():
    result = logitflow.compare(flows=SCENARIO, reference=BASE)
    assert result.output["difference"].tolist() == [-6]
    assert result.unmatched[["value", "reason"]].values.tolist() == [
        [6, "only in the flows"],
        [7, "only in the reference"],
    ]
    assert list(result.unmatched.geometry) == [SCENARIO.geometry[1], BASE.geometry[1]]


def test_counted_as_zero_they_name_their_side():
    result = logitflow.compare(flows=SCENARIO, reference=BASE, missing_as_zero=True)
    assert result.output["difference"].tolist() == [-6, 6, -7]
    assert result.output.only_in.fillna("both").tolist() == ["both", "flows", "reference"]
    assert "nan" not in result.report.partition("Largest differences")[2]
