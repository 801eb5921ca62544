"""Brings results into the project, and lets go of their files while hvmap replaces them."""

from __future__ import annotations

import csv
import json
import re
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from os.path import realpath
from pathlib import Path
from typing import Any
from xml.etree import ElementTree as xml

from qgis import core, utils
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot
from qgis.PyQt.QtXml import QDomDocument

from .command import CommandError
from .layer_files import file_of

# Custom properties of a group that the plugin added: where it came from, and the ids of its layers.
FOLDER, LAYERS = "hvmap/folder", "hvmap/layers"
PEAKS = "hvmap-peaks.vrt"
# Without the last, an empty cell is read as 0.
CSV_OPTIONS = {"X_POSSIBLE_NAMES": "lon", "Y_POSSIBLE_NAMES": "lat", "EMPTY_STRING_AS_NULL": "YES"}
NUMBER = re.compile(r"(-?(0|[1-9]\d*)(\.\d*)?(e[-+]?\d+)?)?", re.IGNORECASE)


class _MainThread(QObject):
    """Only the main thread may touch the project, and an algorithm may run in any."""

    asked = pyqtSignal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self.asked.connect(self._do)

    @pyqtSlot(object, object)
    def _do(self, action: Callable[[], Any], outcome: Future[Any]) -> None:
        try:
            outcome.set_result(action())
        except Exception as error:
            outcome.set_exception(error)

    def __call__(self, action: Callable[[], Any]) -> Any:
        outcome: Future[Any] = Future()
        self.asked.emit(action, outcome)
        return outcome.result()


on_main_thread = _MainThread()


def summary_of(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return {**json.loads((folder / "summary.json").read_text(encoding="utf-8"))}
    return {}


@contextmanager
def released(project: core.QgsProject, folder: Path) -> Iterator[None]:
    """Windows replaces no open file. The layers keep their place and style, and then read the new files."""
    files = {realpath(folder / name) for name in (*summary_of(folder).get("files", ()), PEAKS)}
    sources: dict[str, str] = {}

    def let_go() -> None:
        layers = project.mapLayers().values()
        held = [layer for layer in layers if (path := file_of(layer)) and realpath(path) in files]
        if edited := [layer.name() for layer in held if layer.isEditable()]:
            raise CommandError(f"{edited[0]} is being edited, and would be replaced. Choose another folder.")
        for layer in held:
            sources[layer.id()] = layer.source()
            layer.setDataSource("", layer.name(), layer.providerType(), False)

    def take_up() -> None:
        for layer in filter(None, map(project.mapLayer, sources)):
            layer.setDataSource(sources[layer.id()], layer.name(), layer.providerType(), False)
            # It may have been saved meanwhile, without these sources.
            project.setDirty()

    try:
        on_main_thread(let_go)
        yield
    finally:
        on_main_thread(take_up)


def load_maps(project: core.QgsProject, folder: Path, title: str) -> None:
    """The layers of the result's own project, with their groups and styles."""
    with zipfile.ZipFile(folder / "project.qgz") as archive:
        saved = xml.fromstring(archive.read("project.qgs"))
    definition = xml.Element("qlr")
    definition.extend(saved.findall("layer-tree-group"))
    # The others serve only the print layouts.
    listed = {node.get("id") for node in definition.iter("layer-tree-layer")}
    layers = [one for one in saved.iterfind("projectlayers/maplayer") if one.findtext("id") in listed]
    xml.SubElement(definition, "maplayers").extend(layers)
    document, context = QDomDocument(), core.QgsReadWriteContext()
    document.setContent(xml.tostring(definition, encoding="unicode"))
    context.setPathResolver(core.QgsPathResolver(str(folder / "project.qgz")))
    with _new_group(project, folder, title) as group:
        core.QgsLayerDefinition.loadLayerDefinition(document, project, group, context)


def load_peaks(project: core.QgsProject, folder: Path, title: str) -> None:
    layer = core.QgsVectorLayer(str(folder / PEAKS), "Peaks, f0 in Hz")
    with _new_group(project, folder, title) as group:
        group.addLayer(project.addMapLayer(layer, False))


@contextmanager
def _new_group(project: core.QgsProject, folder: Path, title: str) -> Iterator[core.QgsLayerTreeGroup]:
    """It replaces the folder's earlier group. Layers that the user has moved into or out of that one stay."""
    parent, place = project.layerTreeRoot(), 0
    for old in [one for one in parent.findGroups(True) if one.customProperty(FOLDER) == realpath(folder)]:
        project.removeMapLayers([key for key in old.findLayerIds() if key in old.customProperty(LAYERS)])
        parent = old.parent()
        place = parent.children().index(old)
        parent.insertChildNodes(place, [node.clone() for node in old.findLayers()])
        parent.removeChildNode(old)
    group = parent.insertGroup(place, title)
    yield group
    group.setCustomProperty(FOLDER, realpath(folder))
    group.setCustomProperty(LAYERS, " ".join(group.findLayerIds()))
    # The Layers panel hears only of a change.
    group.setExpanded(False)
    group.setExpanded(True)


def announce(headline: str, page: Path, link: str, details: str, is_good: bool) -> None:
    """In the bar above the map, until the user closes it or hvmap has newer news."""
    if not utils.iface:
        return
    bar, levels = utils.iface.messageBar(), core.Qgis.MessageLevel
    for item in bar.items():
        if item.title() == "hvmap":
            bar.popWidget(item)
    anchor = f' <a href="{page.as_uri()}">{link}</a>' if page.exists() else ""
    bar.pushMessage("hvmap", headline + anchor, details, levels.Success if is_good else levels.Warning, 0)


def write_peaks(folder: Path) -> Path:
    """A view of stations.csv as points, with a style beside it. Names such as 007 stay text."""
    with (folder / "stations.csv").open(encoding="utf-8-sig", newline="") as table:
        columns = list(zip(*csv.reader(table)))
    view = xml.Element("OGRVRTDataSource")
    points = xml.SubElement(view, "OGRVRTLayer", name="stations")
    xml.SubElement(points, "SrcDataSource", relativeToVRT="1").text = "stations.csv"
    options = xml.SubElement(points, "OpenOptions")
    for key, value in CSV_OPTIONS.items():
        xml.SubElement(options, "OOI", key=key).text = value
    xml.SubElement(points, "GeometryType").text = "wkbPoint"
    xml.SubElement(points, "LayerSRS").text = "EPSG:4326"
    for header, *cells in columns:
        is_number = header != "station" and all(map(NUMBER.fullmatch, cells))
        xml.SubElement(points, "Field", name=header, type="Real" if is_number else "String")
    (folder / PEAKS).write_bytes(xml.tostring(view, encoding="utf-8"))
    layer = core.QgsVectorLayer(str(folder / PEAKS))
    _style_peaks(layer)
    layer.saveDefaultStyle()
    return folder / PEAKS


def _style_peaks(layer: core.QgsVectorLayer) -> None:
    def symbol(**look: str) -> core.QgsMarkerSymbol:
        return core.QgsMarkerSymbol.createSimple({"size": "3", "outline_color": "#222222", **look})

    by_f0 = core.QgsGraduatedSymbolRenderer("f0_hz")
    by_f0.setSourceSymbol(symbol())
    by_f0.setSourceColorRamp(core.QgsStyle.defaultStyle().colorRamp("Viridis"))
    method = core.QgsClassificationQuantile()
    method.setLabelPrecision(2)
    by_f0.setClassificationMethod(method)
    # QGIS 3.22 would count a missing f0 as 0. The filter is no part of the style.
    layer.setSubsetString("f0_hz IS NOT NULL")
    by_f0.updateClasses(layer, 6)
    rules = core.QgsRuleBasedRenderer.convertFromRenderer(by_f0)
    ring = symbol(size="5", color="transparent", outline_color="#d55e00", outline_width="0.5")
    triangle = symbol(name="equilateral_triangle", angle="180", color="#c9ced4")
    rules.rootRule().appendChild(rules.Rule(ring, filterExp="doubtful = 'true'", label="Doubtful"))
    rules.rootRule().appendChild(rules.Rule(triangle, filterExp="f0_hz IS NULL", label="No f0"))
    layer.setRenderer(rules)
    names, lettering, halo = core.QgsPalLayerSettings(), core.QgsTextFormat(), core.QgsTextBufferSettings()
    halo.setEnabled(True)
    lettering.setBuffer(halo)
    names.setFormat(lettering)
    names.fieldName, names.isExpression, names.dist = "if(doubtful = 'true', station, NULL)", True, 3
    layer.setLabeling(core.QgsVectorLayerSimpleLabeling(names))
    layer.setLabelsEnabled(True)
