"""The cost model table: read as classes of weights, and written from them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...common.feedback import Feedback
from ...core.network.costs import FIELD, Weights
from ...formats.table import Table
from ...spec.loadings import LOADINGS
from ...spec.tables import COST_TERMS
from ..columns import Columns, listing
from ..labels import Index
from ..network.lines import NetworkTables
from ..run import Run

_FITTED_AT = ("transfer_time", "crowding_offset")  # settings that fitted weights belong with; a column states each
_ROUNDING = 1e-6  # a smaller weight is a fit's way of saying 0


def read_classes(run: Run, tables: NetworkTables, platforms: bool | None = None) -> list[Weights]:
    """The run's weights: its parameters, overridden by the cost model's rows. ``platforms`` is that of its loading.

    The run also takes over the settings at which the cost model was fitted, so read this before building a graph.
    """
    base = Weights(
        theta=run.get("theta", 1.0),
        transfer=run.get("transfer_weight", 1.0),
        crowding=run.get("crowding_weight", 0.0),
        wait=run.get("wait_weight", 1.0),
        platform=run.get("platform_time", 0.0),
    )
    if not run.has("cost_model"):
        return [base]
    columns = run.table("cost_model")
    classes = _classes(columns, base, tables.lines, run)
    _follow_fit(columns, run, platforms if len(tables.lines) else None)
    return classes


def warn_of_missing_loads(classes: Iterable[Weights], tables: NetworkTables, feedback: Feedback) -> None:
    if any(weights.crowding for weights in classes) and not (tables.network.load > 1).any():
        feedback.warn(
            f"The costs have a crowding weight, but {tables.columns.name} has no loads, so it has no effect. "
            "Give passengers per train in a load column."
        )


def cost_model_table(rows: Iterable[dict[str, Any]], fitted_at: Mapping[str, Any]) -> Table:
    frame = pd.DataFrame(list(rows), columns=["class", "share", "term", "line", "value", "std_error", "note"])
    for name in ("class", "line", "note"):
        frame[name] = pd.Series(
            [value if isinstance(value, str) and value else None for value in frame[name]], dtype=object
        )
    frame = frame.astype({"share": float, "value": float, "std_error": float})
    frame.loc[(frame.value < _ROUNDING) & ~frame.term.str.startswith(FIELD), "value"] = 0.0
    return Table(frame.assign(**fitted_at), name="cost_model")


def _follow_fit(columns: Columns, run: Run, platforms: bool | None) -> None:
    """Give the run the fit's settings, where its own are the defaults. Warn of any that differ."""
    for keyword in filter(run.has, _FITTED_AT):
        name, own = keyword.upper(), run[keyword]
        stated = columns.numbers(keyword, empty=np.nan) if columns.find(keyword, keyword) else np.zeros(0)
        fitted = np.unique(stated[~np.isnan(stated)])
        columns.fault(~np.isnan(stated) & (len(fitted) > 1), keyword, "differs", "Give the whole model one value.")
        columns.check()
        if not len(fitted) or fitted[0] == own:
            continue
        fit = f"{columns.name} was fitted at {name} {fitted[0]:g}"
        if own != run.spec.parameters[name].default:
            run.warn(f"{fit}, but this run has {own:g}. Its weights may not suit that.")
            continue
        run.values[keyword] = float(fitted[0])
        if keyword in run.given:
            run.warn(f'{fit}, which is used in place of {own:g}. To use another, change its "{keyword}" column.')
        else:
            run.info(f"{fit}, which is used.")
    if not columns.find("loading", "loading"):
        if platforms is not None and "std_error" in columns.table.frame and not columns.has("transfer_time"):
            run.info(f"{columns.name} does not say at which TRANSFER_TIME it was fitted. This run's own is used.")
        return
    loading = LOADINGS.get(columns.labels("loading").text()[0])
    if loading and platforms is not None and loading.platforms != platforms:
        there, here = ("a platform", "a line") if loading.platforms else ("a line", "a platform")
        run.warn(
            f"{columns.name} was fitted under LOADING {loading.name}, where riders choose {there}. Here they choose "
            f"{here}, so its weights of waiting and transfers mean something else. Calibrate under this run's loading."
        )
    if run.get("relative_theta", False):
        run.warn(
            f"{columns.name} has a θ per minute, but RELATIVE_THETA divides it by each pair's cost. Turn that off."
        )


def _classes(columns: Columns, base: Weights, lines: Index, feedback: Feedback) -> list[Weights]:
    if len(columns) == 0:
        raise InputError(f"{columns.name} has no rows.")
    name, line_ids = columns.labels("class").text(), columns.labels("line")
    term = np.array([_term(text) for text in columns.labels("term").text()], dtype=object)
    of_field = np.array([text.startswith(FIELD) and text != FIELD for text in term])
    value, share = columns.numbers("value", empty=np.nan, signed=True), columns.numbers("share", empty=np.nan)
    value[(np.abs(value) < _ROUNDING) & ~of_field] = 0.0
    columns.fault((value < 0) & ~of_field, "value", "is negative", "Only a field's value may be.")
    line = np.where(line_ids.blank, -1, lines.locate(line_ids))
    unknown = (line < 0) & ~line_ids.blank
    cure = f"Use {', '.join(COST_TERMS)} or field:NAME."
    columns.fault(~np.isin(term, COST_TERMS) & ~of_field, "term", "is not known", cure, show=True)
    for everywhere in ("theta", "platform"):
        cure = "That term holds on all lines: clear it."
        columns.fault((term == everywhere) & ~line_ids.blank, "line", f"is given for {everywhere}", cure)
    repeated = pd.DataFrame({"class": name, "term": term, "line": line}).duplicated(keep=False).to_numpy()
    columns.fault(repeated & ~unknown, "term", "is repeated for one class and line", "Keep one of the rows.")
    columns.check()
    columns.warn(feedback, unknown, "line", "is not in the network", "Those rows are not used.", show=True)
    if np.isnan(value).any():
        feedback.info(columns.describe(np.isnan(value), "value", "is empty", "The run's own parameters hold there."))

    def applied(weights: Weights, rows: np.ndarray) -> Weights:
        used = np.flatnonzero(rows & ~unknown & ~np.isnan(value))
        general = {term[k]: float(value[k]) for k in used if line[k] < 0}
        by_line = {(term[k], int(line[k])): float(value[k]) for k in used if line[k] >= 0}
        return replace(weights.but(general), by_line={**weights.by_line, **by_line})

    base = applied(base, name == "")
    names = Index(filter(None, name)).texts
    if not names:
        return [base]
    shares = _shares(columns, names, name, share, feedback)
    return [replace(applied(base, name == n), share=float(s)) for n, s in zip(names, shares) if s > 0]


def _term(text: str) -> str:
    kind, colon, name = text.partition(":")
    return kind.strip().lower() + colon + name.strip()


def _shares(columns: Columns, names: list[str], name: np.ndarray, share: np.ndarray, feedback: Feedback) -> np.ndarray:
    stated = [np.unique(share[(name == n) & ~np.isnan(share)]) for n in names]
    if len(names) == 1 and len(stated[0]) == 0:
        return np.ones(1)
    wrong = [n for n, values in zip(names, stated) if len(values) != 1]
    if wrong:
        raise InputError(f'{columns.name}: each class needs one "share", but {listing(wrong)} has none or several.')
    shares = np.concatenate(stated)
    if shares.sum() == 0:
        raise InputError(f'{columns.name}: every "share" is 0.')
    if abs(shares.sum() - 1) > 1e-6:
        feedback.warn(f"{columns.name}: the shares add up to {shares.sum():g}, and are scaled to 1.")
    return shares / shares.sum()
