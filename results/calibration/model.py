"""What a calibration found: as a cost model table, and in plain words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.calibration.choices import Choices
from ...core.calibration.counted import AT_STATIONS, SEGMENTS, Counted
from ...core.calibration.estimate import Estimate
from ...core.calibration.limits import at_limit
from ...core.calibration.scoring import ROUTES, Scores
from ...core.fit import fit
from ...core.network.costs import FIELD, Weights
from ...formats.table import Table
from ...inputs.assignment.cost_model import cost_model_table
from ...inputs.assignment.study import Study
from ...spec.tables import COST_TERMS
from ..assignment.counts import questioned


@dataclass
class Outcome:
    """A study, and the parts of its `Calibration`."""

    study: Study
    method: str
    loading: str
    estimate: Estimate
    scores: dict[str, Scores]
    data: Choices | Counted

    @property
    def main_scores(self) -> Scores:
        return next(iter(self.scores.values()))

    def numbers(self) -> dict[str, Any]:
        """The single-valued outputs."""
        main, estimate = self.main_scores, self.estimate
        found = {"method_used": self.method, "converged": estimate.converged, "log_likelihood": estimate.log_likelihood}
        found["r2_before"] = fit(main.before, main.observed).r2
        for name, scores in (("r2", main), *((f"r2_{kind}", self.scores.get(kind)) for kind in AT_STATIONS)):
            found[name] = fit(scores.after, scores.observed).r2 if scores else np.nan
            found[f"{name}_held_out"] = fit(scores.held_out, scores.observed[scores.unseen]).r2 if scores else np.nan
        return found

    def question(self, kind: str) -> str:
        """Why the counts of a kind should get no score, if their total is far off. The run is warned of it."""
        scores, name = self.scores[kind], "the counts" if kind == SEGMENTS else f"the counted {kind}"
        return "" if kind == ROUTES else questioned(self.study.run, scores.after, scores.observed, name)

    def warnings(self) -> list[str]:
        estimate = self.estimate
        found = [
            f"{'θ' if term == 'theta' else f'The {term} weight'} cannot be estimated: {reason}. It is left empty in "
            "the cost model."
            for term, reason in estimate.unidentified.items()
        ]
        found += estimate.notes
        for term in at_limit(self.study.graph, estimate.classes[0], [term for term, _ in estimate.errors]):
            found.append(
                f"The {term} weight is at its limit, where some link or turn costs nothing. The data may ask for more, "
                "and its standard error does not hold."
            )
        if not estimate.converged:
            found.append("The optimiser did not converge. The cost model holds its last values; treat them with care.")
        return found

    def cost_model(self) -> Table:
        classes = sorted(self.estimate.classes, key=lambda weights: -weights.share)
        rows, run = self._rows(classes[0]), self.study.run
        if self.method == "tastes":
            rows = [
                {**row, "class": f"taste {k}", "share": weights.share}
                for k, weights in enumerate(classes, 1)
                for row in self._rows(weights)
            ]
        fitted_at = {
            "transfer_time": run["transfer_time"] if self.study.tables.network.line_count else np.nan,
            "crowding_offset": run["crowding_offset"] if any(weights.crowding for weights in classes) else np.nan,
            "loading": self.loading,
        }
        return cost_model_table(rows, fitted_at)

    def sentences(self) -> list[str]:
        classes = self.estimate.classes
        if self.method != "tastes":
            return [
                row["note"]
                for row in self._rows(classes[0])
                if (row["term"], None) in self.estimate.errors and not row["line"]
            ]
        found = [f"Passengers fall into {len(classes)} classes of taste."]
        for term in ("transfer", "crowding"):
            if (term, None) in self.estimate.errors:
                ranked = sorted(classes, key=lambda weights: getattr(weights, term))
                places = np.searchsorted(np.cumsum([weights.share for weights in ranked]), (0.1, 0.5, 0.9))
                low, middle, high = (getattr(ranked[k], term) for k in places)
                found.append(
                    f"For the middle passenger: {self._in_words(term, middle)} For eight in ten, the {term} weight is "
                    f"{low:.3g} to {high:.3g}."
                )
        return found

    def _rows(self, weights: Weights) -> list[dict[str, Any]]:
        errors, unidentified = self.estimate.errors, self.estimate.unidentified
        rows: list[dict[str, Any]] = []
        fields = dict.fromkeys(term for term in (*(t for t, _ in errors), *unidentified) if term.startswith(FIELD))
        for term in (*COST_TERMS, *fields):
            value = weights.of(term)
            if term in unidentified:
                rows.append({"term": term, "line": "", "note": f"Cannot be estimated: {unidentified[term]}."})
            elif (term, None) in errors:
                rows.append(
                    {
                        "term": term,
                        "line": "",
                        "value": value,
                        "std_error": errors[term, None],
                        "note": self._in_words(term, value) + self._as_utility(term),
                    }
                )
            elif (
                term == "ride"
                or (term in ("transfer", "crowding", "platform") and value)
                or (term == "wait" and value != 1)
            ):
                rows.append({"term": term, "line": "", "value": value, "note": "Held fixed."})
        for (term, line), value in weights.by_line.items():
            name = self.study.tables.lines.texts[line]
            if name:
                note = self._in_words(term, value, name)
                rows.append({"term": term, "line": name, "value": value, "std_error": errors[term, line], "note": note})
        return rows

    def _as_utility(self, term: str) -> str:
        """Studies of fields publish utilities."""
        utility = self.estimate.utilities.get(term)
        if utility is None or not self.study.run.has("attributes"):
            return ""
        unit = " a minute" if term == "theta" else ""
        return f" As a utility, β is {utility.beta:.4g}{unit}, with a standard error of {utility.error:.2g}."

    def _in_words(self, term: str, value: float, line: str = "") -> str:
        if term == "theta":
            return f"A route that costs a minute more gets {np.exp(-value):.0%} as many trips."
        if term == "crowding":
            minutes = value * np.log(2) * 10 / (10 + self.study.run["crowding_offset"])
            return f"Twice the load on a trip of ten segments feels like {minutes:.2g} minutes more."
        if term == "boarding":
            return f"Boarding {line or 'a train'} feels like {value:.2f} minutes on board."
        if term == "platform":
            return f"Changing platform adds {value:.2f} minutes to the walk."
        if term.startswith(FIELD):
            way = "less" if value < 0 else "more"
            return f"One unit of {term[len(FIELD) :]} feels like {abs(value):.3g} minutes {way} of travel."
        waiting, changing = "waiting for the first train", "of transfer"
        if self.study.platforms:
            waiting, changing = "waiting at a platform", "walking at a transfer"
        what = {"ride": f"on {line}", "wait": waiting, "transfer": changing}[term]
        return f"A minute {what} feels like {value:.2f} {'elsewhere' if line else 'on board'}."
