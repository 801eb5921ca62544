"""Remakes docs/pictures/plugin.webp, by using the plugin in the QGIS desktop on the tutorial's survey.

Run it with hvmap's Python. It starts QGIS on a virtual screen, which then runs this same file.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path


def prepare_and_start_qgis() -> None:
    from pictures import keep

    with tempfile.TemporaryDirectory() as scratch:
        valley = Path(scratch, "valley")
        for words in (("init", "--example", valley), ("qgis-plugin", "--out", valley / "hvmap.zip")):
            subprocess.run([sys.executable, "-m", "hvmap", *words], check=True)
        # QGIS marks the layers of its temporary folder, so that is not the one with the survey.
        private = {"TMPDIR": tempfile.mkdtemp(dir=scratch), "XDG_RUNTIME_DIR": scratch, "LC_ALL": "C.UTF-8"}
        subprocess.run(
            [
                "xvfb-run",
                "-a",
                "qgis",
                "--nologo",
                "--profiles-path",
                scratch,
                "--code",
                Path(__file__).resolve(),
            ],
            env={**private, "PATH": os.defpath},
            cwd=valley,
            check=True,
            timeout=600,
        )
        keep("plugin", (valley / "plugin.png").read_bytes())


def use_the_plugin() -> None:
    import processing
    import pyplugin_installer
    from qgis import core
    from qgis.PyQt import QtCore, QtGui, QtWidgets
    from qgis.utils import iface

    pyplugin_installer.instance().installFromZipFile("hvmap.zip")
    window, project = iface.mainWindow(), core.QgsProject.instance()
    window.resize(1000, 780)
    for dock in window.findChildren(QtWidgets.QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    window.resizeDocks([window.findChild(QtWidgets.QDockWidget, "Layers")], [330], QtCore.Qt.Horizontal)
    boreholes = project.addMapLayer(core.QgsVectorLayer("boreholes.csv", "boreholes"), False)
    processing.run(
        "hvmap:process", {"RECORDINGS": "recordings", "STATIONS": "stations.csv", "OUTPUT": "peaks"}
    )
    (peaks,) = project.mapLayersByName("Peaks, f0 in Hz")
    project.layerTreeRoot().children()[0].setItemVisibilityChecked(False)
    values = {"STATIONS": peaks, "BOREHOLES": boreholes, "SITE_CLASS": "zhao2006", "OUTPUT": "study"}
    processing.run("hvmap:build", values)
    f0 = core.QgsRasterLayer("study/f0.tif")
    project.setCrs(f0.crs())
    dialog = processing.createAlgorithmDialog("hvmap:build", values)
    dialog.resize(440, 780)
    dialog.show()
    dialog.findChild(QtWidgets.QSplitter).setSizes([1, 0])
    pause = QtCore.QEventLoop()
    QtCore.QTimer.singleShot(2000, lambda: iface.mapCanvas().zoomToFeatureExtent(f0.extent()))
    QtCore.QTimer.singleShot(8000, pause.quit)
    pause.exec()
    picture = QtGui.QPixmap(dialog.width() + 10 + window.width(), window.height())
    picture.fill()
    with QtGui.QPainter(picture) as painter:
        painter.drawPixmap(0, 0, dialog.grab())
        painter.drawPixmap(dialog.width() + 10, 0, window.grab())
    picture.save("plugin.png")
    os._exit(0)


if "qgis" in sys.modules:
    from qgis.PyQt.QtCore import QTimer

    sys.excepthook = lambda *error: (sys.__excepthook__(*error), os._exit(1))
    QTimer.singleShot(0, use_the_plugin)
else:
    prepare_and_start_qgis()
