"""Working Processing's real dialogs."""

from qgis import core as q
from qgis.PyQt import QtWidgets as w

PATIENCE = 600_000  # milliseconds; a run may wait for the compiler


def add(path, *names):
    """Layers of a GeoPackage, each above the one before."""
    project, layers = q.QgsProject.instance(), []
    for name in names:
        layers.append(project.addMapLayer(q.QgsVectorLayer(f"{path}|layername={name}", name), False))
        project.layerTreeRoot().insertLayer(0, layers[-1])
    return layers


def named(name):
    (layer,) = q.QgsProject.instance().mapLayersByName(name)
    return layer


def saved(path):
    return q.QgsProcessingOutputLayerDefinition(str(path), q.QgsProject.instance())


def log_of(dialog):
    return dialog.findChild(w.QTextEdit, "txtLog").toPlainText()


def chosen(dialog, *names):
    values = (dialog.mainWidget().wrappers[name].parameterValue() for name in names)
    return [q.QgsProject.instance().mapLayer(value) or value if value else None for value in values]


def in_memory(project, name, fields, rows=()):
    layer = q.QgsVectorLayer("None?" + "&".join(f"field={field}" for field in fields.split()), name, "memory")
    for row in rows:
        feature = q.QgsFeature(layer.fields())
        feature.setAttributes(list(row))
        layer.dataProvider().addFeature(feature)
    project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer, False))
    return layer


def wrappers_of(dialog, row=0):
    """By name, in the usual dialog, a row of a batch or a model's step."""
    if hasattr(dialog, "childId"):
        return dialog.widget.widget.wrappers
    wrappers = dialog.mainWidget().wrappers
    return wrappers if isinstance(wrappers, dict) else {x.parameterDefinition().name(): x for x in wrappers[row] if x}


def widget_of(dialog, name, row=0):
    wrapper = wrappers_of(dialog, row)[name]
    return wrapper if isinstance(wrapper, w.QWidget) else wrapper.wrappedWidget()


def put(dialog, row=0, **values):
    context = q.QgsProcessingContext()
    context.setProject(q.QgsProject.instance())
    for name, value in values.items():
        wrapper, value = wrappers_of(dialog, row)[name], value.id() if isinstance(value, q.QgsMapLayer) else value
        if isinstance(wrapper, w.QWidget):
            wrapper.setWidgetValue(q.QgsProcessingModelChildParameterSource.fromStaticValue(value))
        else:
            wrapper.setParameterValue(value, context)


def open_advanced(dialog):
    if hasattr(dialog, "childId"):
        dialog.widget.widget.advancedButton.click()
    elif hasattr(dialog.mainWidget(), "btnAdvanced"):
        dialog.mainWidget().btnAdvanced.setChecked(True)
    else:
        dialog.findChild(w.QGroupBox, "grpAdvanced").setProperty("collapsed", False)


def in_sight(dialog):
    """The inputs that are on show, if need be after scrolling."""
    names = [p.name() for p in dialog.algorithm().parameterDefinitions() if not p.isDestination()]
    if hasattr(dialog, "childId") or not hasattr(dialog.mainWidget(), "tblParameters"):
        return [name for name in names if widget_of(dialog, name).isVisible()]
    panel = dialog.mainWidget()
    return [name for name in names if not panel.tblParameters.isColumnHidden(panel.parameter_to_column[name])]


def fields_button(dialog, table, row=0):
    widget = widget_of(dialog, table, row)
    places = (widget.findChildren(w.QToolButton), widget.parentWidget().findChildren(w.QToolButton))
    return next(button for buttons in places for button in buttons if button.text().startswith("Fields"))
