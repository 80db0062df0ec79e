"""From the declarations in `spec` to Processing's parameters, and from their values to the engine's."""

from __future__ import annotations

import math
import os
from typing import Any

from qgis import core as q

from ..common.errors import InputError
from ..common.feedback import Feedback
from ..common.staging import split_source
from ..host.compat import plain, tr
from ..host.layers import OWN_FORMATS, as_columns, as_file, crs_text, turn_to_open
from ..spec import kinds
from .wording import in_labels, label_of

_SOURCE = q.QgsProcessing.SourceType
_GEOMETRY = {"point": _SOURCE.TypeVectorPoint, "line": _SOURCE.TypeVectorLine, "any": _SOURCE.TypeVectorAnyGeometry}
_FILTERS = {"package": "GeoPackage (*.gpkg)", "report": "HTML (*.html)", "matrix": "Open Matrix (*.omx)"}


def define_input(spec: kinds.Algorithm, parameter: kinds.Parameter) -> Any:
    label = label_of(spec, parameter)
    name, default, optional = parameter.name, parameter.default, not parameter.required
    definition: Any
    if isinstance(parameter, kinds.TableInput) and parameter.multiple:
        definition = q.QgsProcessingParameterMultipleLayers(name, label, _SOURCE.TypeVector, optional=optional)
    elif isinstance(parameter, kinds.TableInput):
        definition = q.QgsProcessingParameterFeatureSource(name, label, [_SOURCE.TypeVector], optional=optional)
    elif isinstance(parameter, kinds.Field):
        definition = q.QgsProcessingParameterField(name, label, default, parameter.parent, optional=optional)
    elif isinstance(parameter, kinds.Number):
        number = q.QgsProcessingParameterNumber
        kind = number.Type.Integer if parameter.integer else number.Type.Double
        definition = number(
            name, label, kind, None if parameter.assumed else default, parameter.optional or parameter.assumed
        )
        if math.isfinite(parameter.minimum):
            definition.setMinimum(parameter.minimum)
        if math.isfinite(parameter.maximum):
            definition.setMaximum(parameter.maximum)
        definition.setMetadata({"widget_wrapper": {"decimals": parameter.decimals}})
    elif isinstance(parameter, kinds.Choice):
        options = list(parameter.options)
        definition = q.QgsProcessingParameterEnum(name, label, options, False, default, parameter.optional, True)
    elif isinstance(parameter, kinds.Flag):
        # Optional, or the model builder calls a model incomplete that was saved before the flag existed.
        definition = q.QgsProcessingParameterBoolean(name, label, default, optional=True)
    elif isinstance(parameter, kinds.Extent):
        definition = q.QgsProcessingParameterExtent(name, label, optional=optional)
    elif isinstance(parameter, kinds.Crs):
        definition = q.QgsProcessingParameterCrs(name, label, optional=optional)
    elif isinstance(parameter, kinds.FileList):
        definition = q.QgsProcessingParameterMultipleLayers(name, label, _SOURCE.TypeFile, optional=optional)
    elif isinstance(parameter, kinds.FileInput):
        file = q.QgsProcessingParameterFile
        behaviour = file.Behavior.Folder if parameter.accepts == "folder" else file.Behavior.File
        patterns = " ".join(f"*{extension}" for extension in parameter.extensions)
        filters = f"{tr('Supported files')} ({patterns});;{tr('All files')} (*)" if patterns else ""
        definition = file(name, label, behaviour, optional=optional, fileFilter=filters)
    else:
        definition = q.QgsProcessingParameterString(name, label, default, optional=parameter.optional)
    definition.setHelp(in_labels(spec, tr(parameter.help)))
    if isinstance(parameter, kinds.Field) and parameter.column:
        definition.setHelp(f"{definition.help()} {tr('Left empty, it is found by name.')}")
        hook(definition)
    if parameter.advanced:
        definition.setFlags(definition.flags() | q.QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return definition


def hook(definition: Any) -> None:
    """Have QGIS ask `dialogs.hook` for this parameter's widget. It is named, since qgis_process has no widgets."""
    wrapper = {**definition.metadata().get("widget_wrapper", {}), "class": f"{__package__}.dialogs.hook.Hook"}
    definition.setMetadata({"widget_wrapper": wrapper})


def define_destination(spec: kinds.Algorithm, output: kinds.Output) -> Any:
    name, label, optional = output.name, tr(output.label), output.optional
    if isinstance(output, kinds.TableOutput):
        kind = _GEOMETRY.get(output.geometry, _SOURCE.TypeVector)
        # A map of differences would hide what it left out.
        ticked = not optional or output.ticked or output.style == "unmatched"
        definition = q.QgsProcessingParameterFeatureSink(name, label, kind, None, optional, ticked)
    else:
        definition = q.QgsProcessingParameterFileDestination(
            name, label, _FILTERS[output.kind], None, optional, not optional or output.ticked
        )
    definition.setHelp(in_labels(spec, tr(output.help)))
    if output.kind == "matrix":
        definition.setFlags(definition.flags() | q.QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return definition


def define_value(value: kinds.Value) -> Any:
    classes = {"number": q.QgsProcessingOutputNumber, "flag": q.QgsProcessingOutputBoolean}
    return classes.get(value.kind, q.QgsProcessingOutputString)(value.name, tr(value.label))


def resolved(value: Any, context: q.QgsProcessingContext) -> Any:
    """A parameter's value with any expression evaluated; None if it is empty."""
    if isinstance(value, q.QgsProperty):
        value = value.value(context.expressionContext())[0]
    return None if plain(value) in (None, "", "[]") else value


def is_own_file(value: Any) -> bool:
    """Whether the value is the path of a file that the engine reads itself, and QGIS perhaps could not."""
    if not isinstance(value, str):
        return False
    path, layer = split_source(value)
    return path.suffix.lower() in OWN_FORMATS and "|" not in (layer or "") and os.path.isfile(path)


def read_input(
    algorithm: q.QgsProcessingAlgorithm,
    parameter: kinds.Parameter,
    values: dict[str, Any],
    context: Any,
    feedback: Feedback,
) -> Any:
    """A parameter's value as the engine takes it. The engine checks it, so a wrong word is never a default."""
    value = resolved(values.get(parameter.name), context)
    if value is None:
        return None
    if isinstance(parameter, kinds.TableInput):
        definition = algorithm.parameterDefinition(parameter.name)
        if not parameter.multiple:
            return _table(definition, value, context, feedback)
        return [
            _one_of_many(definition, item, context, feedback)
            for item in (value if isinstance(value, list) else _split(value))
        ]
    if isinstance(parameter, kinds.FileList):
        return [plain(item) for item in (value if isinstance(value, list) else _split(value))]
    if isinstance(parameter, kinds.Extent):
        box = algorithm.parameterAsExtent(values, parameter.name, context, q.QgsCoordinateReferenceSystem("EPSG:4326"))
        return [box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()]
    if isinstance(parameter, kinds.Crs):
        return crs_text(algorithm.parameterAsCrs(values, parameter.name, context))
    if isinstance(parameter, kinds.Choice) and isinstance(value, int) and 0 <= value < len(parameter.options):
        return parameter.options[value]  # the batch dialog and older models hold positions
    return value if isinstance(value, list) else plain(value)


def _split(value: Any) -> list[Any]:
    return value.split(";") if isinstance(value, str) and not os.path.exists(value) else [value]


def _one_of_many(definition: Any, value: Any, context: Any, feedback: Feedback) -> Any:
    """What QGIS cannot load is left to the engine, which reports it and goes on with the others."""
    try:
        return _table(definition, value, context, feedback)
    except InputError:
        return str(value)


def _table(definition: Any, value: Any, context: Any, feedback: Feedback) -> Any:
    whole = not isinstance(value, q.QgsProcessingFeatureSourceDefinition)
    if (
        not whole
        and not value.selectedFeaturesOnly
        and value.featureLimit < 0
        and not getattr(value, "filterExpression", "")
    ):
        value, whole = value.source.valueAsString(context.expressionContext())[0], True
    with turn_to_open():
        layer = q.QgsProcessingParameters.parameterAsVectorLayer(definition, value, context) if whole else None
    file = as_file(layer) if layer is not None else None
    if is_own_file(value) and not (layer is not None and layer.isModified()):
        return {"file": value, "name": "", "fields": layer.fields().names() if layer else [], "crs": None, "xy": []}
    if file is not None:
        return file
    with turn_to_open():
        source = q.QgsProcessingParameters.parameterAsSource(definition, value if layer is None else layer, context)
    if source is None:
        raise InputError(tr("{0}: {1} could not be loaded as a layer or table.").format(definition.name(), value))
    named = split_source(value)[1] if isinstance(value, str) else None
    return as_columns(source, (named or source.sourceName()).partition("|")[0], feedback)
