"""Plugins > Logitflow."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProject, QgsReferencedRectangle
from qgis.PyQt.QtCore import Qt

from ..algorithms.models import load_model
from ..host.compat import icon, tr
from ..spec.catalogue import ALGORITHMS
from ..spec.common import GROUP_IDS
from .offer import InstallOffer


class Menu:
    """The panels are imported when first opened, which keeps QGIS's start quick."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.explorer: Any = None
        self.setup: Any = None
        self.offer = InstallOffer(iface.mainWindow())
        self.designers: list[Any] = []
        self.menu = iface.pluginMenu().addMenu(icon(), "Logitflow")
        dial = partial(self.open_dialog, "logitflow:dial")
        self._add(self.menu, tr("Dial assignment…"), dial).setIcon(icon("assignment"))
        self._add(self.menu, tr("Route explorer"), self.open_explorer).setIcon(icon("routes"))
        self._add(self.menu, tr("Sketch a line"), partial(self.open_explorer, sketching=True)).setIcon(icon("routes"))
        self.menu.addSeparator()
        for group, key in GROUP_IDS.items():
            question = self.menu.addMenu(icon(key), tr(group).partition(". ")[2])
            for spec in (spec for spec in ALGORITHMS.values() if spec.group == group):
                self._add(question, f"{tr(spec.name)}…", partial(self.open_dialog, f"logitflow:{spec.id}"))
        self.menu.addSeparator()
        self._add(self.menu, tr("Print layout of the current result"), self.open_layout).setIcon(icon("results"))
        models = self.menu.addMenu(tr("Open a model in the model builder"))
        for model in QgsApplication.processingRegistry().providerById("logitflow").algorithms():
            if isinstance(model, QgsProcessingModelAlgorithm):
                self._add(models, model.name(), partial(self.open_model, Path(model.sourceFilePath())))
        self.menu.addSeparator()
        self._add(self.menu, tr("Open the sample city"), self.open_city)
        self._add(self.menu, tr("Open the sample region"), self.open_region)
        self.menu.addSeparator()
        self._add(self.menu, tr("Engine setup…"), self.open_setup)

    def _add(self, menu: Any, text: str, act: Callable[..., Any]) -> Any:
        action = menu.addAction(text)
        action.triggered.connect(lambda: act())
        return action

    def open_dialog(self, algorithm: str) -> None:
        import processing

        processing.execAlgorithmDialog(algorithm)

    def open_explorer(self, sketching: bool = False) -> None:
        from .explorer import Explorer

        if self.explorer is None:
            self.explorer = Explorer(self.iface.mapCanvas(), self.iface.mainWindow())
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.explorer)
            self.iface.mainWindow().resizeDocks([self.explorer], [440], Qt.Orientation.Horizontal)
        self.explorer.show()
        self.explorer.raise_()
        self.explorer.start(sketching)

    def open_layout(self) -> None:
        from ..maps.layout import current_result, print_layout

        canvas = self.iface.mapCanvas()
        result = current_result(self.iface.activeLayer(), canvas.layers())
        if result is None:
            self.iface.messageBar().pushWarning("Logitflow", tr("Run an assignment first, or select a map layer."))
            return
        view = QgsReferencedRectangle(canvas.extent(), canvas.mapSettings().destinationCrs())
        self.iface.openLayoutDesigner(print_layout(QgsProject.instance(), result, canvas.layers(), view))

    def open_model(self, path: Path) -> None:
        from processing.modeler.ModelerDialog import ModelerDialog

        model = load_model(path)
        model.setSourceFilePath("")  # so that Save asks where, and leaves the plugin's copy alone
        self.designers.append(ModelerDialog.create(model))
        self.designers[-1].show()

    def open_city(self) -> None:
        self._open_sample("sample_city", tr("Linden (synthetic)"), tr("Now try Plugins > Logitflow > Dial assignment."))

    def open_region(self) -> None:
        self._open_sample(
            "sample_region", tr("Sample region (synthetic)"), tr("Now try the combined model in the toolbox.")
        )

    def _open_sample(self, name: str, title: str, hint: str) -> None:
        from .samples import open_sample

        self.iface.setActiveLayer(open_sample(name, title, self.iface.mapCanvas())["lines"])  # results land above it
        self.iface.messageBar().pushInfo("Logitflow", hint)

    def open_setup(self) -> None:
        from .setup import SetupPanel

        if self.setup is None:
            self.setup = SetupPanel(self.iface.mainWindow())
        self.setup.show()
        self.setup.raise_()

    def remove(self) -> None:
        self.offer.remove()
        if self.explorer is not None:
            self.explorer.close()
            self.iface.removeDockWidget(self.explorer)
            self.explorer.tool.deleteLater()
            self.explorer.sketcher.tool.deleteLater()
            self.explorer.deleteLater()
        if self.setup is not None:
            self.setup.background.cancel(wait=True)
            self.setup.deleteLater()
        self.iface.pluginMenu().removeAction(self.menu.menuAction())
        self.menu.deleteLater()
