"""The QGIS plugin: the Processing provider and the menu."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from .algorithms.provider import LogitflowProvider
from .host.client import WORKER
from .host.compat import RESOURCES
from .maps.screen import Screen
from .maps.watcher import Watcher


class LogitflowPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: LogitflowProvider | None = None
        self.menu: Any = None
        self.screen: Screen | None = None
        self.watcher: Watcher | None = None
        self.translator = QTranslator()
        if self.translator.load(f"logitflow_{QgsApplication.locale()}", str(RESOURCES / "i18n")):
            QCoreApplication.installTranslator(self.translator)

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = LogitflowProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.add_models()
            self.provider.algorithmsLoaded.emit()
            self.watcher = Watcher(QgsProject.instance())

    def initGui(self) -> None:
        from .ui.menu import Menu

        self.initProcessing()
        self.menu, self.screen = Menu(self.iface), Screen(self.iface)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.remove()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("logitflow")
        for helper in (self.watcher, self.screen):
            if helper is not None:
                helper.deleteLater()
        self.menu = self.provider = self.watcher = self.screen = None
        WORKER.close()
        QCoreApplication.removeTranslator(self.translator)
