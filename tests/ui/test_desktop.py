"""The whole plugin, from its zip, in the QGIS desktop."""

import re
import runpy
from pathlib import Path

from logitflow.spec.catalogue import ALGORITHMS
from support import ROOT


def test_a_new_users_first_hour(tmp_path):
    walk = runpy.run_path(str(Path(__file__).with_name("desktop.py")))["walk"]
    found, printed = walk(tmp_path, tmp_path / "pictures")
    assert found.get("errors") == [], printed
    assert "Traceback" not in printed
    assert found["finished"]
    assert found["heavy"] == []
    assert found["algorithms"] == len(ALGORITHMS) + len(list((ROOT / "resources" / "models").glob("*.model3")))
    answers = re.findall(r"^\|.*?\|(.*?)\|", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE)
    named = re.findall(r"\*\*(.+?)\*\*", " ".join(answers))  # in the README's table of questions
    assert named
    assert [name for name in named if not any(text.startswith(name) for text in found["menu"])] == []
    assert found["chosen"] == ["stations", "lines", "transfers", "od"]
    assert found["fields"] == ["time", "observed"]
    assert found["flows"] == [142, "RuleRenderer"]
    assert {"Cost model", "Difference", "Change", "Station flows", "Connectors", "Access"} <= set(found["layers"])
    assert (found["services"], found["load_factors"]) == ("services", True)
    assert found["new_stations"] == [True] * 3
    assert 180 < found["frames"] < 260
    assert found["batch"] == 3
    assert found["unloaded"] == [None, False, False]
    assert found["exit_code"] == 0, printed
    assert not Path(f"/proc/{found['last_worker']}").exists()
