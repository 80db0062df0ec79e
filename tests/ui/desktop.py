"""Start the QGIS desktop under Xvfb in a clean profile, and walk through the plugin as a new user would.

Run it with a folder to keep the screenshots: python tests/ui/desktop.py docs/images
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
ROOT = TESTS.parent


def walk(scratch, pictures):
    """What the walk found, and all that QGIS printed."""
    sys.path.insert(0, str(TESTS))
    from support import write_feed

    plugin = subprocess.check_output([sys.executable, ROOT / "scripts" / "build_zip.py", scratch], text=True).strip()
    write_feed(scratch / "feed.zip")
    (scratch / "feed_od.csv").write_text("origin,destination,trips\nN,S,10\nA,N,30\n")
    settings = scratch / "profiles" / "default" / "QGIS"
    settings.mkdir(parents=True)
    (settings / "QGIS3.ini").write_text(
        "[qgis]\ncheckVersion=false\naskToSaveProjectChanges=false\n[core]\n"
        "NewsFeed\\httpsfeedqgisorg\\disabled=true\n[app]\naskToSaveMemoryLayers=false\n"
        "news-feed\\items\\httpsfeedqgisorg\\disabled=true\n"
        "[PythonPlugins]\nprocessing=true\n"
    )
    Path(pictures).mkdir(parents=True, exist_ok=True)
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("QT_", "QGIS_"))}
    environment |= {
        "PATH": f"/usr/bin:{os.environ['PATH']}",
        "LOGITFLOW_PYTHON": sys.executable,
        "XDG_RUNTIME_DIR": str(scratch),
    }
    environment["WALK"] = json.dumps(
        {"zip": plugin, "scratch": str(scratch), "pictures": str(Path(pictures).resolve())}
    )
    qgis = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", scratch, "--code", TESTS / "ui" / "walk.py"]
    command = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1440x900x24", *qgis]
    done = subprocess.run(command, env=environment, cwd=scratch, capture_output=True, text=True, timeout=800)
    found = scratch / "found.json"
    results = json.loads(found.read_text()) if found.exists() else {}
    return {**results, "exit_code": done.returncode}, done.stdout + done.stderr


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print(*walk(Path(folder), sys.argv[1]), sep="\n")
