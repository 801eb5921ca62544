"""The algorithms of the Processing toolbox: their dialogs, and what they do with hvmap's results."""

from __future__ import annotations

import json
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QMetaType, QVariant

from . import results
from .base import Algorithm, FolderAlgorithm
from .command import CommandError
from .layer_files import features_of
from .options import (
    Choice,
    Count,
    Crs,
    Features,
    Field,
    File,
    Folder,
    Given,
    Number,
    Raster,
    Switch,
    Text,
    Words,
)

NAME_FIELD = Field("NAME_FIELD", "Field of the station's name", "--column=station")
RESOLUTION = Number("RESOLUTION", "Cell size, m", "--resolution")
SITE_CLASS = Choice("SITE_CLASS", "Site classes", "--site-class")
LAW = Choice("LAW", "Law between f0 and thickness", "--law")
LAST = (
    Count("JOBS", "Number of processes", "--jobs"),
    Words("EXTRA", "More flags, as on the command line", ""),
)
FLAGS = "If a message names a flag that has no row here, type it into <i>More flags</i>, under Advanced."
SKILLS = {"f0": "skill", "thickness": "thickness_skill"}
# By verdict, the worst first.
RATINGS = {"none": "not reliable", "weak": "weak", "good": "good", "": "untested"}
RASTERS = {
    "F0": "Resonance frequency",
    "PERIOD": "Site period",
    "THICKNESS": "Thickness",
    "VS_AVG": "Average Vs",
}


class Process(FolderAlgorithm):
    command, title = "process", "Pick peaks from recordings"
    about = f"""Computes the H/V curve of each station in a folder of recordings, and picks its peak.
        Give the stations as a layer, unless the recordings hold their own positions.
        Check the picks on the review page. If you change any, save picks.csv there, and run again with it.
        {FLAGS}"""
    options = (
        Folder("RECORDINGS", "Folder of recordings or H/V curves", ""),
        Features("STATIONS", "Stations, with their names", "--stations"),
        File("PICKS", "picks.csv from the review page", "--picks"),
        Switch("SHEETS", "Print a sheet for each station, as PDF", "--sheets"),
    )
    advanced = (
        NAME_FIELD,
        Field("FILE_FIELD", "Field of the recording's file name", "--column=file"),
        Choice("PRESET", "Method", "--preset"),
        Number("WINDOW", "Window length, s", "--window"),
        Words("BAND", "Seek the peak between two frequencies, Hz, such as 0.5 10", "--band"),
        *LAST,
    )

    def add_outputs(self) -> None:
        super().add_outputs()
        self.addOutput(core.QgsProcessingOutputVectorLayer("PEAKS", "Peaks"))
        self.addOutput(core.QgsProcessingOutputHtml("REVIEW", "Review page"))

    def work(self, words: list[str], given: Given) -> dict[str, Any]:
        self.stages = 2 if "--sheets" in words else 1
        folder = self.write_folder(words, given)
        peaks, review = results.write_peaks(folder), folder / "review.html"
        counts = results.summary_of(folder)["counts"]
        text = "Stations with an f0: {with_f0}. Doubtful: {doubtful}.".format(**counts)
        details = "Orange rings mark the doubtful peaks. The review page says why each is doubtful."

        def load(project: core.QgsProject) -> None:
            results.load_peaks(project, folder, "H/V peaks")
            results.announce(text, review, "Review the picks", details, not counts["doubtful"])

        self.show(given, load)
        return {"OUTPUT": str(folder), "PEAKS": str(peaks), "REVIEW": str(review)}


class Build(FolderAlgorithm):
    command, title = "build", "Map a basin from peaks"
    about = f"""Maps the resonance frequency f0 and the period, with their errors, from a layer of H/V peaks.
        With boreholes or a thickness, it also maps the thickness and the shear-wave velocity.
        Fields are recognised by their names. Choose one only if hvmap asks, or takes the wrong one.
        Each map is tested on stations that were left out. Read the verdict before you use it.
        {FLAGS}"""
    options: tuple[Text, ...] = (
        Features("STATIONS", "Stations, with their peaks", "--stations", optional=False),
        Field("F0_FIELD", "Field of f0", "--column=f0"),
        Features("BOREHOLES", "Boreholes", "--boreholes"),
        Raster("THICKNESS", "Sediment thickness", "--thickness"),
        Raster("DEM", "Ground elevation", "--dem"),
        Features("BOUNDARY", "Area to map", "--boundary", kind="TypeVectorPolygon"),
        RESOLUTION,
        SITE_CLASS,
    )
    advanced: tuple[Text, ...] = (
        NAME_FIELD,
        Field("PERIOD_FIELD", "Field of the period, if there is no f0", "--column=period"),
        Field("A0_FIELD", "Field of the peak's amplitude", "--column=a0"),
        Field("THICKNESS_FIELD", "Field of the stations' thickness", "--column=thickness"),
        Field(
            "DEPTH_FIELD", "Field of the boreholes' depth to rock", "--column=thickness", layer="BOREHOLES"
        ),
        Words("BEDROCK_IS", "Words for the bedrock in the boreholes' logs", "--bedrock-is"),
        Raster("BEDROCK_ELEVATION", "Elevation of the bedrock", "--bedrock-elevation"),
        Features("THICKNESS_FEATURES", "Thickness as points or contour lines", "--thickness"),
        Raster("COVARIATE", "Another raster that may shape the maps", "--covariate"),
        Features("DISTRICTS", "Districts", "--districts", kind="TypeVectorPolygon"),
        Features("BUILDINGS", "Buildings", "--buildings", kind="TypeVectorAnyGeometry"),
        LAW,
        Switch("NO_PEAK_IS_ROCK", "Stations without a peak stand on rock", "--no-peak-is-rock"),
        Crs("CRS", "CRS of the maps", "--crs"),
        Text("TITLE", "Title", "--title"),
        *LAST,
    )
    stages = 3

    def add_outputs(self) -> None:
        super().add_outputs()
        for name, label in RASTERS.items():
            self.addOutput(core.QgsProcessingOutputRasterLayer(f"{name}_MAP", label))
        self.addOutput(core.QgsProcessingOutputString("VERDICT", "Worst verdict: good, weak or none"))
        self.addOutput(core.QgsProcessingOutputHtml("REPORT", "Report"))

    def work(self, words: list[str], given: Given) -> dict[str, Any]:
        folder = self.write_folder(words, given)
        summary = results.summary_of(folder)
        tests = {name: summary[key] for name, key in SKILLS.items() if summary.get(key)}
        worst = min((test["verdict"] for test in tests.values()), key=list(RATINGS).index, default="")
        ratings = ", ".join(f"{name} {RATINGS[test['verdict']]}" for name, test in tests.items())
        headline = f"Verdict: {ratings or 'untested'}."
        details = "\n\n".join(test["text"] for test in tests.values()) or "There was no cross-validation."

        def load(project: core.QgsProject) -> None:
            results.load_maps(project, folder, f"{summary['title']} ({RATINGS[worst]})")
            results.announce(headline, folder / "report.html", "Open the report", details, worst == "good")

        if "project.qgz" in summary["files"]:
            self.show(given, load)
        files = {"REPORT": "report.html", **{f"{name}_MAP": f"{name.lower()}.tif" for name in RASTERS}}
        written = {key: str(folder / name) for key, name in files.items() if name in summary["files"]}
        return {"OUTPUT": str(folder), "VERDICT": worst, **written}


class Embayment(Build):
    title = "Map the Mississippi embayment"
    about = "Maps the Mississippi embayment from the published data that come with hvmap. It needs no input."
    options = (RESOLUTION, SITE_CLASS)
    advanced = (LAW, *LAST)


class Query(Algorithm):
    command, title = "query", "Read maps at points"
    about = """Copies a layer of points, and adds the value and the error of each of hvmap's maps there.
        A point outside the maps gets no values, and its note says so."""
    options = (Folder("MAPS", "Folder of finished maps", ""),)

    def add_outputs(self) -> None:
        points = core.QgsProcessing.SourceType.TypeVectorPoint
        self.addParameter(core.QgsProcessingParameterFeatureSource("POINTS", "Points", [points]))
        self.addParameter(core.QgsProcessingParameterFeatureSink("OUTPUT", "Values at the points", points))

    def work(self, words: list[str], given: Given) -> dict[str, Any]:
        source = self.parameterAsSource(given.values, "POINTS", given.context)
        if source is None:
            raise CommandError(self.invalidSourceError(given.values, "POINTS"))
        features = features_of(source)
        wgs84 = core.QgsCoordinateReferenceSystem("EPSG:4326")
        to_wgs84 = core.QgsCoordinateTransform(source.sourceCrs(), wgs84, given.context.transformContext())
        table = given.scratch / "POINTS" / "points.csv"
        table.parent.mkdir()
        rows = [f"feature {one.id()},{_lon_lat(one.geometry(), to_wgs84)}" for one in features]
        table.write_text("\n".join(["station,lon,lat", *rows]) + "\n", encoding="utf-8")
        # Columns that are named are never taken to be swapped.
        flags = [f"--points={table}", "--column=lon=lon", "--column=lat=lat", "--json"]
        entries = json.loads(self.hvmap([*words, *flags], given))
        names = [name for name in entries[0] if name not in ("station", "lon", "lat")]
        added = core.QgsFields()
        for name in names:
            added.append(_field(name, [entry[name] for entry in entries]))
        fields = core.QgsProcessingUtils.combineFields(source.fields(), added)
        sink, written = self.parameterAsSink(
            given.values, "OUTPUT", given.context, fields, source.wkbType(), source.sourceCrs()
        )
        by_station = {entry["station"]: entry for entry in entries}
        for feature in features:
            entry = by_station[f"feature {feature.id()}"]
            feature.setAttributes([*feature.attributes(), *(entry[name] for name in names)])
            if not sink.addFeature(feature):
                raise CommandError(self.writeFeatureError(sink, given.values, "OUTPUT"))
        return {"OUTPUT": written}


def _lon_lat(geometry: core.QgsGeometry, to_wgs84: core.QgsCoordinateTransform) -> str:
    """Two cells of CSV. hvmap reports a row in which they are empty."""
    try:
        point = to_wgs84.transform(geometry.centroid().asPoint())
    except (ValueError, core.QgsCsException):
        return ","
    return f"{point.x():.9f},{point.y():.9f}"


def _field(name: str, values: list[Any]) -> core.QgsField:
    if core.Qgis.QGIS_VERSION_INT >= 33800:
        kinds = {str: QMetaType.Type.QString, int: QMetaType.Type.Int, float: QMetaType.Type.Double}
    else:
        kinds = {str: QVariant.String, int: QVariant.Int, float: QVariant.Double}
    return core.QgsField(name, kinds[next((type(value) for value in values if value is not None), float)])
