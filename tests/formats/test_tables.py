"""The one reader: untidy files give the clean file's result, or a message that names the cause."""

import datetime
import zipfile
from itertools import permutations

import openpyxl
import pandas as pd
import pytest
import xlwt

import logitflow
from logitflow.formats.read import read_table
from support import data, flows, links, od

HEADER = ["origin", "destination", "trips"]
WESTERN, KOREAN, CHINESE = (
    ["Gare de l'Est", "Opéra", "Châtelet"],
    ["서울역", "시청", "종각"],
    ["西直门", "复兴门", "建国门"],
)


def read(path, names=WESTERN, **options):
    lines = links([(names[0], names[1], 1), (names[1], names[2], 1)])
    return (
        logitflow.dial(lines=lines, demand=path, **options).skims.set_index(["origin", "destination"]).trips.to_dict()
    )


def expected(names=WESTERN):
    return {(names[0], names[1]): 1234.5, (names[2], names[0]): 7}


def text(names=WESTERN, separator=",", number="1234.5", header=HEADER):
    rows = [header, [names[0], names[1], number], [names[2], names[0], "7"]]
    return "".join(separator.join(row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *((e, KOREAN) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp949")),
        ("gbk", CHINESE),
        ("cp1252", WESTERN),
    ],
)
def test_encodings(tmp_path, encoding, names):
    (tmp_path / "od.csv").write_bytes(text(names).encode(encoding))
    assert read(tmp_path / "od.csv", names) == expected(names)


def test_doubt_about_the_encoding_is_settled_by_the_parameter(tmp_path):
    names = ["Арбатская", "Сокол", "Динамо"]
    (tmp_path / "od.csv").write_bytes(text(names).encode("cp1251"))
    with pytest.raises(logitflow.InputError, match=r"line 2.*Set ENCODING"):
        read(tmp_path / "od.csv", names)
    assert read(tmp_path / "od.csv", names, encoding="cp1251") == expected(names)


@pytest.mark.parametrize(
    "content",
    [
        text(separator=";", number="1234,5"),
        text(separator=";", number="1.234,5"),
        text(separator="\t", number="1\u202f234,5"),
        text(number='"1,234.5"'),
        text(number="1'234.5"),
        text(number="1.2345E+03"),
        text(separator=" , ").upper(),
        text(header=["From", " To ", "VOLUME"]),
        text(header=["o_zone_id", "d_zone_id", "volume"]),
        "Trips, morning peak\n\nSource: survey\n" + text(),
        "sep=;\n" + text(separator=";"),
        text().replace("\n", "\r\n,,\r\n\r\n"),
        text().replace("\n", ",,\r"),
    ],
)
def test_untidy_text(tmp_path, content):
    (tmp_path / "od.csv").write_bytes(content.encode())
    assert read(tmp_path / "od.csv") == expected()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(separator=";", number="1.234"), r'decimal mark or a thousands separator in 1 row \(row 2\): "1.234"'),
        (text(separator=";", number="1,234"), "decimal mark or a thousands separator"),
        (text(number="1234,5"), "line 2 has more cells than the header"),
        (text(number='"12'), "quote is opened on line 2"),
        (text(number="12 trips"), "is not a number"),
        (text() + "Total,,1241.5\n", r'"destination" is empty in 1 row \(row 4\)'),
        (text(header=["origin", "destination", "trips,Trips "]).replace("trips", "TRIPS"), "more than one column"),
        ("", "is empty"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, content, message):
    (tmp_path / "od.csv").write_text(content)
    with pytest.raises(logitflow.InputError, match=message):
        read(tmp_path / "od.csv")


ROWS = [["Morning peak"], [], HEADER, [WESTERN[0], WESTERN[1], 1234.5], [], [WESTERN[2], WESTERN[0], " 7"]]


@pytest.mark.parametrize("extension", ["xlsx", "ods", "xls"])
def test_spreadsheets(tmp_path, extension):
    path = tmp_path / f"od.{extension}"
    if extension == "xls":
        book = xlwt.Workbook()
        book.add_sheet("Notes").write(0, 0, "Synthetic")
        sheet = book.add_sheet("Peak")
        for i, row in enumerate(ROWS):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell)
        book.save(path)
    else:
        with pd.ExcelWriter(path) as book:
            pd.DataFrame(["Synthetic"]).to_excel(book, sheet_name="Notes", header=False, index=False)
            padded = [[*row, None, None, None][:3] for row in ROWS]
            pd.DataFrame(padded).to_excel(book, sheet_name="Peak", header=False, index=False)
    assert read(path) == read(f"{path}|layername=peak") == expected()
    with pytest.raises(logitflow.InputError, match="It has: Notes, Peak"):
        read(f"{path}|layername=Evening")


def test_a_sheets_times_are_durations(tmp_path):
    book = openpyxl.Workbook()
    for row in (["from", "to", "time"], [1, 2, datetime.time(0, 1, 30)], [2, 3, datetime.timedelta(seconds=45)]):
        book.active.append(row)
    book.save(tmp_path / "lines.xlsx")
    assert logitflow.dial(lines=tmp_path / "lines.xlsx", demand=od((1, 3, 1))).skims.least_cost[0] == pytest.approx(
        2.25
    )


def test_text_is_never_a_formula_in_a_sheet(tmp_path):
    logitflow.dial(lines=links([("=1+1", "O'Hare", 1)]), demand=od(("=1+1", "O'Hare", 1)), output=tmp_path / "f.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "f.xlsx").active["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_workbook_that_unpacks_hugely_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "od.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(80 * 2**20))
    with pytest.raises(logitflow.InputError, match="limit"):
        read(tmp_path / "od.xlsx")


def test_seoul_as_published():
    names = pd.read_csv(data("seoul/stations.csv"), encoding="cp949")["역명"]
    fields = {
        "station_id": "역명", "from_station": "출발역", "to_station": "도착역", "line": "호선", "time": "소요시간",
        "direction": "방향", "transfer_station": "환승역명", "transfer_from_line": "호선",
        "transfer_to_line": "환승노선", "transfer_time": "환승소요시간",
    }  # fmt: skip
    options = {name: data(f"seoul/{name}.csv") for name in ("stations", "lines", "transfers")}
    options |= {f"{column}_field": field for column, field in fields.items()}
    synthetic = od(*((a, b, 1) for a, b in permutations(names, 2)))
    with pytest.warns(logitflow.LogitflowWarning, match="is a line that is not in the network.*공항철도"):
        result = logitflow.topological(**options, demand=synthetic)
    assert result.trips_unassigned == 0
    assert 15 < result.skims.set_index(["origin", "destination"]).time["압구정", "수서"] < 30
    assert flows(result)["응암", "역촌"] > 0
    assert ("역촌", "응암") not in flows(result)
    assert result.output.geometry.notna().all()


@pytest.mark.parametrize(
    "last",
    [
        "7,8,1.10\n",
        "7,8,1e-06",
        "007,8,1",
        "-0,8,1",
        "7,,1",
        "7,8",
        "\n7,8,9\n\n",
        "7.0,8,1",
        f"{10**18},8,1",
        "7,8,9,",
    ],
)
def test_a_long_file_of_numbers_is_read_like_a_short_one(tmp_path, monkeypatch, last):
    (tmp_path / "od.csv").write_text(f"Trips\norigin,destination,trips\n0,10,0\n3,4,0.5\n{last}", encoding="utf-8")
    short = read_table(tmp_path / "od.csv", headers=["origin"])
    monkeypatch.setattr("logitflow.formats.sheets.delimited._LONG", 0)
    if last.startswith("7,8,1"):
        monkeypatch.delattr("logitflow.formats.sheets.delimited._any_cells")
    long = read_table(tmp_path / "od.csv", headers=["origin"])
    pd.testing.assert_frame_equal(long.frame, short.frame)
    assert (list(long.row_numbers), long.decimal) == (list(short.row_numbers), short.decimal)
