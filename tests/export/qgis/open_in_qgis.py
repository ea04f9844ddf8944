"""Run under QGIS's own Python: open projects, draw them, and print what was found as JSON.

Usage: open_in_qgis.py PROJECT.qgz...; the pictures are saved beside each project.
"""

import json
import sys
from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QSize


def describe_layer(node):
    layer = node.layer()
    found = {"name": layer.name(), "valid": layer.isValid(), "source": layer.source()}
    found |= {"shown": node.isVisible(), "crs": layer.crs().authid()}
    if layer.isValid():
        renderer = layer.renderer()
        found["renderer"] = renderer.type()
        if isinstance(layer, core.QgsVectorLayer):
            found["aliases"] = layer.attributeAliases()
            found["labelled"] = layer.labelsEnabled()
            plain = core.QgsVectorLayer(layer.source(), "", "ogr")
            found["default_style"] = plain.renderer().type()
            found["classes"] = classes(layer)
        else:
            found["legend"] = [label for label, _ in renderer.legendSymbologyItems()]
    return found


def classes(layer):
    """For each feature, the legend's labels of the symbols that draw it."""
    renderer, context = layer.renderer().clone(), core.QgsRenderContext()
    labels = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}
    renderer.startRender(context, layer.fields())
    found = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        keys = renderer.legendKeysForFeature(feature, context)
        found.append([labels[key] for key in keys if key in labels])
    renderer.stopRender(context)
    return found


def draw_canvas(project, path):
    settings = core.QgsMapSettings()
    settings.setLayers([n.layer() for n in project.layerTreeRoot().findLayers() if n.isVisible()])
    settings.setDestinationCrs(project.crs())
    settings.setOutputSize(QSize(808, 664))
    settings.setExtent(project.viewSettings().defaultViewExtent())
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    job.renderedImage().save(str(path))


def draw_layout(layout, path):
    core.QgsLayoutExporter(layout).renderPageToImage(0, QSize(), 110).save(str(path))
    return {
        "name": layout.name(),
        "title": layout.itemById("Title").currentText(),
        "layers": [layer.name() for layer in layout.itemById("Map").layers()],
        "scale": layout.itemById("Map").scale(),
        "bar_mm": layout.itemById("Scale bar").sizeWithUnits().width(),
    }


def describe(path):
    project = core.QgsProject.instance()
    if not project.read(str(path)):
        raise SystemExit(project.error())
    draw_canvas(project, path.with_name("canvas.png"))
    layouts = project.layoutManager().printLayouts()
    return {
        "crs": project.crs().authid(),
        "groups": {
            group.name(): [describe_layer(node) for node in group.findLayers()]
            for group in project.layerTreeRoot().children()
        },
        "layouts": [
            draw_layout(a, path.with_name(f"layout{n}.png")) for n, a in enumerate(layouts)
        ],
    }


if __name__ == "__main__":
    application = core.QgsApplication([], True)
    application.initQgis()
    print(json.dumps([describe(Path(argument)) for argument in sys.argv[1:]]))
    application.exitQgis()
