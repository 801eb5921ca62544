"""Reports as JSON what QGIS makes of a build's folder. It runs in QGIS's own Python: see real_qgis.py.

Usage: qgis_probe.py FOLDER PICTURES
"""

import json
import sys
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QImage

SIZE = QSize(640, 520)


def corners(box):
    return [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]


def draw(layer, crs, extent):
    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(crs)
    settings.setOutputSize(SIZE)
    settings.setExtent(extent)
    settings.setBackgroundColor(QColor(0, 0, 0, 0))
    pictures = {}
    # Labels must not pass for symbols, so those are drawn alone first.
    for with_labels in (False, True)[
        : 1 + (isinstance(layer, core.QgsVectorLayer) and layer.labelsEnabled())
    ]:
        settings.setFlag(core.QgsMapSettings.DrawLabeling, with_labels)
        job = core.QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        pictures[with_labels] = job.renderedImage().convertToFormat(QImage.Format_Alpha8)
    results = job.takeLabelingResults()
    alpha = pictures[False].constBits().asstring(pictures[False].sizeInBytes())
    return {
        "pixels": len(alpha) - alpha.count(0),
        "labels": [label.labelText for label in results.labelsWithinRect(settings.visibleExtent())]
        if results
        else [],
    }


def describe(layer, view):
    if not layer.isValid():
        return {"valid": False}
    facts = {
        "valid": True,
        "title": layer.name(),
        "crs": layer.crs().toWkt(core.QgsCoordinateReferenceSystem.WKT2_2019),
        "renderer": layer.renderer().type(),
        "abstract": layer.metadata().abstract(),
        "history": layer.metadata().history(),
        **draw(layer, *view),
    }
    if isinstance(layer, core.QgsRasterLayer):
        return facts | {"legend": [text for text, _ in layer.renderer().legendSymbologyItems()]}
    return facts | {
        "count": layer.featureCount(),
        "fields": layer.fields().names(),
        "legend": [item.label() for item in layer.renderer().legendSymbolItems()],
    }


def describe_stations(layer, crs):
    """Where QGIS puts each station, in what colour and with what map tip; and the names near the first."""
    to_degrees = core.QgsCoordinateTransform(
        layer.crs(), core.QgsCoordinateReferenceSystem("EPSG:4326"), core.QgsProject.instance()
    )
    renderer, context, stations = layer.renderer().clone(), core.QgsRenderContext(), []
    renderer.startRender(context, layer.fields())
    located = [feature for feature in layer.getFeatures() if feature.hasGeometry()]
    for feature in located:
        context.expressionContext().setFeature(feature)
        symbol = renderer.symbolForFeature(feature, context)
        stations.append(
            {
                "name": feature["station"],
                "lonlat": list(to_degrees.transform(feature.geometry().asPoint())),
                "colour": symbol.color().name() if symbol else None,
                "tip": core.QgsExpression.replaceExpressionText(
                    layer.mapTipTemplate(), context.expressionContext()
                ),
            }
        )
    renderer.stopRender(context)
    near = located[0].geometry().boundingBox().buffered(500)
    return {"rows": stations, "labels_when_near": draw(layer, crs, near)["labels"]}


def save_colours(layer, path):
    """One pixel for each cell."""
    layer.renderer().block(1, layer.extent(), layer.width(), layer.height()).image().save(str(path))


def describe_layout(layout, path):
    image = core.QgsLayoutExporter(layout).renderPageToImage(0, dpi=50)
    image.save(str(path))
    items, bar = list(layout.items()), layout.itemById("Colour bar")
    return {
        "texts": [item.currentText() for item in items if isinstance(item, core.QgsLayoutItemLabel)],
        "extent": corners(layout.referenceMap().extent()),
        "scale": layout.referenceMap().scale(),
        "scale_bars": [item.style() for item in items if isinstance(item, core.QgsLayoutItemScaleBar)],
        "maps": {
            item.id(): [layer.id().removesuffix("_hvmap_layer") for layer in item.layers()]
            for item in items
            if isinstance(item, core.QgsLayoutItemMap)
        },
        "bar": bar and [bar.pos().x(), bar.pos().y(), bar.rect().width(), bar.rect().height()],
    }


def outline(node):
    if isinstance(node, core.QgsLayerTreeLayer):
        return node.name()
    return {node.name(): [outline(child) for child in node.children()]}


def alone(folder):
    """Each file and table, loaded as if it had been dragged in."""
    options = core.QgsProviderSublayerDetails.LayerOptions(core.QgsCoordinateTransformContext())
    for pattern in ("*.tif", "*.gpkg", "*/*.shp", "*/*.geojson"):
        for path in sorted(folder.glob(pattern)):
            provider = core.QgsProviderRegistry.instance().providerMetadata(
                "gdal" if path.suffix == ".tif" else "ogr"
            )
            for part in provider.querySublayers(str(path)):
                layer = part.toLayer(options)
                if layer.isSpatial():
                    layer.loadDefaultMetadata()
                    yield part.name() if path.suffix == ".gpkg" else path.name, layer


def probe(folder, pictures):
    project, messages = core.QgsProject.instance(), []
    core.QgsApplication.messageLog().messageReceived.connect(lambda text, *_: messages.append(text))
    project.loadingLayerMessageReceived.connect(lambda name, _: messages.append(f"a message about {name}"))
    assert project.read(str(folder / "project.qgz")), project.error()
    root, view = project.layerTreeRoot(), (project.crs(), project.viewSettings().defaultViewExtent())
    layers = {node.layerId().removesuffix("_hvmap_layer"): node for node in root.findLayers()}
    report = {
        "title": project.title(),
        "crs": project.crs().toWkt(core.QgsCoordinateReferenceSystem.WKT2_2019),
        "authid": project.crs().authid(),
        "view": corners(view[1]),
        "tree": outline(root)[""],
        "layers": {name: describe(node.layer(), view) for name, node in layers.items()},
        "shown": [name for name, node in layers.items() if node.isVisible()],
        "stations": describe_stations(layers["stations"].layer(), view[0]) if "stations" in layers else None,
        "layouts": {
            layout.name(): describe_layout(layout, pictures / f"{layout.name()}.png")
            for layout in project.layoutManager().layouts()
        },
        "alone": {},
    }
    root.findGroup("Maps").children()[1].setItemVisibilityChecked(True)
    report["shown_after_a_click"] = [name for name, node in layers.items() if node.isVisible()]
    for name, layer in alone(folder):
        report["alone"][name] = describe(layer, view)
        if isinstance(layer, core.QgsRasterLayer):
            save_colours(layer, pictures / f"{Path(name).stem}.png")
    project.clear()
    return report | {"messages": messages}


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    print(json.dumps(probe(Path(sys.argv[1]), Path(sys.argv[2]))))
    application.exitQgis()
