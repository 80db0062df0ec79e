"""Draw results to a PNG as the plugin would print them, with the styles stored in their files."""

from __future__ import annotations

import argparse
import os

from qgis import core as q

from logitflow.maps import names
from logitflow.maps.layout import print_layout


def render(sources: list[str], path: str, title: str) -> None:
    project = q.QgsProject.instance()
    layers = project.addMapLayers([q.QgsVectorLayer(source, "") for source in sources])
    names.share_out(project)
    layout = print_layout(project, layers[0], layers[::-1], q.QgsReferencedRectangle())
    layout.itemById("title").setText(title)
    if not q.QgsLayoutExporter(layout).renderPageToImage(0, dpi=150).save(path):
        raise SystemExit(f"{path} could not be written")
    project.clear()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("png")
    parser.add_argument("layers", nargs="+", help="from the bottom up")
    parser.add_argument("--title", default="")
    options = parser.parse_args()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application = q.QgsApplication([], False)
    application.initQgis()
    render(options.layers, options.png, options.title)
    application.exitQgis()
