"""What a map shows, read from its pixels, its labels and its legend."""

import math

import pytest
from qgis import core as q
from qgis.PyQt.QtCore import QSize

_PIXELS, _PER_MM = 600, 10


def _settings(layers, scale, centre, size, dpi):
    settings = q.QgsMapSettings()
    settings.setLayers(layers)
    settings.setDestinationCrs(layers[0].crs())
    settings.setOutputSize(size)
    settings.setOutputDpi(dpi)
    box = q.QgsRectangle.fromCenterAndSize(centre, 0.01, 0.01)
    settings.setExtent(box)
    box.scale(scale / settings.scale())
    settings.setExtent(box)
    context = q.QgsExpressionContext()
    context.appendScope(q.QgsExpressionContextUtils.projectScope(q.QgsProject.instance()))
    context.appendScope(q.QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    return settings


def _render(settings):
    job = q.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job


def cross_section(layer, start=(0, 0), end=(100, 0), scale=2500, side="both", within=30):
    """The bands across the middle of a track, from its left to its right, as (colour, millimetres)."""
    start, end = q.QgsPointXY(*start), q.QgsPointXY(*end)
    middle = start + (end - start) / 2
    settings = _settings([layer], scale, middle, QSize(_PIXELS, _PIXELS), 25.4 * _PER_MM)
    settings.setFlag(q.QgsMapSettings.Flag.DrawLabeling, False)
    image, bands = _render(settings).renderedImage(), []
    angle, reach = math.atan2(end.y() - start.y(), end.x() - start.x()), round(within * _PER_MM)
    for step in range(-reach if side == "both" else 0, reach):
        x, y = (round(_PIXELS / 2 + step * part) for part in (math.sin(angle), math.cos(angle)))
        colour = image.pixelColor(x, y).name()
        if bands and bands[-1][0] == colour:
            bands[-1][1] += 1 / _PER_MM
        else:
            bands.append([colour, 1 / _PER_MM])
    return [(colour, pytest.approx(width, abs=0.21)) for colour, width in bands if colour != "#ffffff" and width > 0.25]


def labels_on(layers, scale, centre=None):
    """Each label's text, as often as it is drawn."""
    settings = _settings(layers, scale, centre or layers[0].extent().center(), QSize(1200, 800), 96)
    placed = _render(settings).takeLabelingResults().labelsWithinRect(settings.visibleExtent())
    return [" ".join(label.labelText.split()) for label in placed if label.labelText]


def labels_at(layer, scale, centre=None):
    return set(labels_on([layer], scale, centre))


def legend(layer, scale=None):
    """The symbols by label; with ``scale``, only those that hold at it."""
    rules = layer.renderer().rootRule().children()
    return {r.label(): r.symbol().clone() for r in rules if r.symbol() and (scale is None or r.isScaleOK(scale))}
