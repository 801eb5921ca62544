"""The QGIS plugin, which `hvmap qgis-plugin` packs. It puts hvmap's algorithms into the Processing toolbox.

It runs in QGIS's own Python, which may be as old as 3.8. It starts hvmap as a command, and never imports it.
"""

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithms import Build, Embayment, Process, Query
from .base import SETTING


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "hvmap"

    def name(self) -> str:
        return "hvmap"

    def svgIconPath(self) -> str:
        return str(Path(__file__).with_name("icon.svg"))

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def loadAlgorithms(self) -> None:
        for algorithm in (Process, Build, Embayment, Query):
            self.addAlgorithm(algorithm())


class Plugin:
    provider: Provider

    def initProcessing(self) -> None:
        if not hasattr(self, "provider"):
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting

        self.initProcessing()
        label = "The hvmap program (empty: the one that wrote this plugin)"
        setting = Setting("hvmap", SETTING, label, "", valuetype=Setting.FILE)
        setting.read()
        ProcessingConfig.settingIcons["hvmap"] = self.provider.icon()
        ProcessingConfig.addSetting(setting)

    def unload(self) -> None:
        from processing.core.ProcessingConfig import ProcessingConfig

        ProcessingConfig.settings.pop(SETTING, None)
        QgsApplication.processingRegistry().removeProvider(self.provider)


def classFactory(iface: object) -> Plugin:
    return Plugin()
