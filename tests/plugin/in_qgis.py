"""Uses the plugin as a person would, and prints what happened as JSON. It runs in QGIS's own Python.

Usage: in_qgis.py PLUGINS, in the folder that test_in_qgis.py has prepared.
"""

import csv
import json
import os
import sys
from contextlib import suppress
from pathlib import Path

from qgis import core, gui, utils
from qgis.PyQt.QtCore import QEventLoop, QSize

NAME = '-x; $(touch pwned) "Zürich" <b>/..'
FIELD = "--pic 'été' = $x"
QUICK = {"JOBS": 1, "RESOLUTION": 400, "EXTRA": "--outputs qgis --no-cross-validation"}


class Window:
    def __init__(self):
        self.bar = gui.QgsMessageBar()

    def messageBar(self):
        return self.bar


class Feedback(core.QgsProcessingFeedback):
    def __init__(self):
        super().__init__(False)
        self.warnings, self.errors = [], []

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatal=False):
        self.errors.append(text)
        print(text, file=sys.stderr)


def run(algorithm, values, cancel=False):
    """In the background, as the dialog does."""
    if isinstance(algorithm, str):
        algorithm = core.QgsApplication.processingRegistry().createAlgorithmById(algorithm)
    context, feedback, loop = core.QgsProcessingContext(), Feedback(), QEventLoop()
    context.setProject(core.QgsProject.instance())
    seen = {"progress": [], "warnings": feedback.warnings, "errors": feedback.errors}

    def progressed(percent):
        seen["progress"].append(percent)
        if cancel and not feedback.isCanceled():
            seen["open"] = open_files()
            feedback.cancel()

    def executed(ok, outputs):
        seen.update(ok=ok, outputs=outputs)
        loop.quit()

    feedback.progressChanged.connect(progressed)
    task = core.QgsProcessingAlgRunnerTask(algorithm, values, context, feedback)
    task.executed.connect(executed)
    core.QgsApplication.taskManager().addTask(task)
    loop.exec()
    return seen


def open_files():
    found = []
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            found.append(str(link.readlink()))
    return [path for path in found if "/maps/" in path]


def describe_project():
    def describe(node):
        if isinstance(node, core.QgsLayerTreeGroup):
            return {"name": node.name(), "layers": [describe(one) for one in node.findLayers()]}
        layer = node.layer()
        renderer = layer.renderer() and layer.renderer().type()
        return {"name": node.name(), "source": layer.source(), "valid": layer.isValid(), "renderer": renderer}

    return [describe(node) for node in core.QgsProject.instance().layerTreeRoot().children()]


def colours_drawn(layer):
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setExtent(layer.extent().buffered(0.1 * layer.extent().width()))
    settings.setOutputSize(QSize(200, 200))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    picture = job.renderedImage()
    return sorted({picture.pixelColor(x, y).name() for x in range(200) for y in range(200)})


def stations_in_memory():
    """In web Mercator, with fields that a GeoPackage keeps for itself, and a last row without a position."""
    uri = "Point?crs=EPSG:3857&field=station:string&field=peak:double&field=fid:string&field=geom:string"
    layer = core.QgsVectorLayer(uri, NAME, "memory")
    layer.dataProvider().renameAttributes({1: FIELD})
    layer.updateFields()
    wgs84 = core.QgsCoordinateReferenceSystem("EPSG:4326")
    project = core.QgsCoordinateTransform(wgs84, layer.crs(), core.QgsProject.instance()).transform
    for row in [*csv.DictReader(Path("stations.csv").read_text().splitlines()), None]:
        feature = core.QgsFeature(layer.fields())
        feature.setAttributes(
            [row["station"], float(row["f0_hz"]), "a", "b"] if row else ["lost", 1.0, "a", "b"]
        )
        if row:
            feature.setGeometry(core.QgsGeometry.fromPointXY(project(float(row["lon"]), float(row["lat"]))))
        layer.dataProvider().addFeature(feature)
    return core.QgsProject.instance().addMapLayer(layer)


def chain():
    """A model that picks peaks, maps them and reads the maps."""
    source = core.QgsProcessingModelChildParameterSource
    steps = {
        "process": {"RECORDINGS": "recordings", "STATIONS": "places.csv", "JOBS": 1},
        "build": {"STATIONS": source.fromChildOutput("process", "PEAKS"), **QUICK},
        "query": {
            "MAPS": source.fromChildOutput("build", "OUTPUT"),
            "POINTS": source.fromChildOutput("process", "PEAKS"),
        },
    }
    model = core.QgsProcessingModelAlgorithm("chain")
    for name, values in steps.items():
        step = core.QgsProcessingModelChildAlgorithm(f"hvmap:{name}")
        step.setChildId(name)
        for key, value in values.items():
            step.addParameterSources(
                key, [value if isinstance(value, source) else source.fromStaticValue(value)]
            )
        if name == "query":
            output = core.QgsProcessingModelOutput("values")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            step.setModelOutputs({"values": output})
        model.addChildAlgorithm(step)
    model.updateDestinationParameters()
    return model


def session():
    project, seen = core.QgsProject.instance(), {}
    stations = stations_in_memory()
    stations.selectByExpression("station NOT IN ('S1', 'S2')")
    stations.startEditing()
    stations.changeAttributeValue(3, 0, "unsaved")
    holes = core.QgsVectorLayer("dbname='holes.sqlite' table=\"holes\" (geometry)", "holes", "spatialite")
    holes.setSubsetString("station <> 'B1'")
    thickness = core.QgsRasterLayer("no_crs.tif", "thickness")
    project.addMapLayers([holes, thickness])
    selected = core.QgsProcessingFeatureSourceDefinition(stations.id(), True)
    build = {"STATIONS": selected, "F0_FIELD": FIELD, "OUTPUT": "maps", **QUICK}
    seen["no_field"] = run("hvmap:build", {**build, "F0_FIELD": None})
    seen["no_crs"] = run("hvmap:build", {**build, "THICKNESS": thickness})
    thickness.setCrs(core.QgsCoordinateReferenceSystem.fromProj(Path("crs.txt").read_text()))
    seen["both"] = run("hvmap:build", {**build, "THICKNESS": thickness, "THICKNESS_FEATURES": holes})

    core.QgsSettings().setValue("Processing/Configuration/HVMAP_PROGRAM", "elsewhere")
    seen["setting"] = run("hvmap:embayment", {"OUTPUT": "maps"})
    core.QgsSettings().remove("Processing/Configuration/HVMAP_PROGRAM")

    full = {"THICKNESS": thickness, "BOREHOLES": holes, "TITLE": NAME, "EXTRA": "", "SITE_CLASS": "zhao2006"}
    seen["build"] = run("hvmap:build", {**build, **full}) | {"project": describe_project()}
    seen["bar"] = [[item.title(), item.text()] for item in utils.iface.bar.items()]
    seen["tables"] = {name: Path(f"maps/{name}.csv").read_text() for name in ("stations", "boreholes")}
    seen["query"] = run("hvmap:query", {"MAPS": "maps", "POINTS": stations, "OUTPUT": "values.geojson"})

    (f0,) = [layer for layer in project.mapLayers().values() if layer.source().endswith("maps/f0.tif")]
    own = project.addMapLayer(f0.clone(), False)
    own.setName("mine")
    own.setOpacity(0.5)
    project.layerTreeRoot().children()[0].addLayer(own)
    before = {"before": describe_project(), "open_before": open_files()}
    seen["cancel"] = run("hvmap:build", {**build, "RESOLUTION": 3}, cancel=True) | before
    seen["cancel"]["project"] = describe_project()
    table = core.QgsVectorLayer("stations.csv", "table")
    table.setSubsetString("station <> 'S1'")
    seen["rerun"] = run("hvmap:build", {**build, "STATIONS": table, "F0_FIELD": None, "RESOLUTION": 250}) | {
        "project": describe_project()
    }
    seen["tables"]["rerun"] = Path("maps/stations.csv").read_text()
    seen["own"] = {"cell_m": own.rasterUnitsPerPixelX(), "opacity": own.opacity()}

    model = chain()
    seen["model"] = run(model, {model.destinationParameterDefinitions()[0].name(): "chain.geojson"})
    (peaks,) = project.mapLayersByName("Peaks, f0 in Hz")
    seen["colours"] = colours_drawn(peaks)
    return seen | {
        "project": describe_project(),
        "unlisted": len(project.mapLayers()) - len(project.layerTreeRoot().findLayers()),
        "imported": "hvmap" in sys.modules,
    }


if __name__ == "__main__":
    application = core.QgsApplication([], True)
    application.initQgis()
    utils.iface = Window()
    sys.path.insert(0, sys.argv[1])
    plugin = __import__("hvmap_qgis").classFactory(utils.iface)
    plugin.initProcessing()
    print(json.dumps(session(), default=str), flush=True)
    os._exit(0)
