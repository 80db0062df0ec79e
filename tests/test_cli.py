import json
import os
import struct
import subprocess
import sys

import geopandas
import pandas as pd
import pytest

from logitflow.cli import main
from logitflow.spec.catalogue import ALGORITHMS
from support import SAMPLE

COMMAND = [sys.executable, "-m", "logitflow"]


def test_network_json_and_formats(tmp_path, capsys):
    outputs = [
        "--output",
        str(tmp_path / "f.gpkg"),
        "--skims",
        str(tmp_path / "s.csv"),
        "--report",
        str(tmp_path / "r.html"),
    ]
    assert main(["dial", "--network", str(SAMPLE), "--json", *outputs]) == 0
    total = geopandas.read_file(SAMPLE, layer="od").trips.sum()
    assert json.loads(capsys.readouterr().out) == {"TRIPS_ASSIGNED": total, "TRIPS_UNASSIGNED": 0}
    assert geopandas.read_file(tmp_path / "f.gpkg").geometry.notna().all()
    assert pd.read_csv(tmp_path / "s.csv").trips.sum() == total
    assert "Trip balance" in (tmp_path / "r.html").read_text()


def test_a_table_named_on_its_own_wins(capsys):
    main(["dial", "--network", str(SAMPLE), "--demand", f"{SAMPLE}|layername=od_midday", "--json"])
    assert (
        json.loads(capsys.readouterr().out)["TRIPS_ASSIGNED"]
        == geopandas.read_file(SAMPLE, layer="od_midday").trips.sum()
    )


@pytest.mark.parametrize("wrong", [["--theta", "x"], ["--demand", __file__], ["--time-field", "t"], ["--nonsense"]])
def test_bad_input_exits_2_without_a_traceback(wrong, tmp_path):
    done = subprocess.run([*COMMAND, "dial", "--network", SAMPLE, *wrong], capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 2
    assert "error:" in done.stderr
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize("name", [a.id for a in ALGORITHMS.values() if a.module])
def test_every_command_has_help(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert "--output" in capsys.readouterr().out


def test_dials_help_fits_two_screens_and_the_fuller_one_has_every_flag(capsys):
    def shown(flag):
        with pytest.raises(SystemExit, match="0"):
            main(["dial", flag])
        return capsys.readouterr().out

    brief, full, spec = shown("--help"), shown("--help-all"), ALGORITHMS["dial"]
    assert len(brief.splitlines()) <= 2 * 24
    assert max(map(len, brief.splitlines())) <= 80
    assert "--time-field" not in brief
    assert {p.flag for p in spec.inputs} <= set(brief.split())
    assert {p.flag for p in spec.parameters.values()} <= set(full.split())


def test_a_terminal_gets_a_progress_bar(tmp_path):
    termios, fcntl, pty = map(pytest.importorskip, ("termios", "fcntl", "pty"))  # Windows has none
    reader, writer = pty.openpty()
    fcntl.ioctl(writer, termios.TIOCSWINSZ, struct.pack("4H", 20, 70, 0, 0))  # a new terminal has no size
    subprocess.run([*COMMAND, "dial", "--network", SAMPLE], stderr=writer, check=True, cwd=tmp_path)
    assert b"%|" in os.read(reader, 65536)
