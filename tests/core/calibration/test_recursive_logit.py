"""Fields are fitted to routes as a dense, separately written recursive logit fits them."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import logitflow
from support import links, od

FIELDS = ["left", "constant", "back"]
TRUTH = np.array([1.2, 0.9, 0.6, 1.5])


class Streets:
    """A synthetic 3 × 3 grid with a parallel link and a link from a node to itself. Every turn is listed."""

    def __init__(self, seed=0):
        self.random = random = np.random.default_rng(seed)
        ends = [(a, b) for a in range(9) for b in range(9) if abs(a % 3 - b % 3) + abs(a // 3 - b // 3) == 1]
        self.tail, self.head = tail, head = np.array([*ends, (1, 4), (4, 4)]).T
        time, count = random.uniform(0.1, 1.0, len(tail)), len(tail)
        self.lines = links(zip(tail, head, time), link_id=100 + np.arange(count), direction=1, constant=1)
        self.meets = head[:, None] == tail
        left, back = random.random((count, count)) < 0.3, tail[:, None] == head
        self.first = np.column_stack([time, 0 * time, 1 + 0 * time, 0 * time])
        self.x = self.first + left[..., None] * np.eye(4)[1] + back[..., None] * np.eye(4)[3]
        e, f = np.nonzero(self.meets)
        self.turns = pd.DataFrame(
            {"from_link": 100 + e, "to_link": 100 + f, "left": 1 * left[e, f], "back": 1 * back[e, f]}
        )

    def sums(self, beta, destination):
        arrives = self.head == destination
        m = np.exp(-self.x @ beta) * self.meets * ~arrives[:, None]
        return m, np.linalg.solve(np.eye(len(m)) - m, 1.0 * arrives)

    def draw(self, count, beta=TRUTH):
        walks = []
        for _ in range(count):
            origin, destination = self.random.choice(9, 2, replace=False)
            m, z = self.sums(beta, destination)
            walk, weight = [], np.exp(-self.first @ beta) * (self.tail == origin) * z
            while weight.any():
                walk.append(self.random.choice(len(z), p=weight / weight.sum()))
                weight = m[walk[-1]] * z
            walks.append(walk)
        return walks

    def table(self, walks):
        rows = [(self.tail[w[0]], self.head[w[-1]], ">".join(str(100 + k) for k in w), 1) for w in walks]
        return pd.DataFrame(rows, columns=["origin", "destination", "links", "trips"])

    def log_probabilities(self, walks):
        totals = np.array([self.first[w[0]] + self.x[w[:-1], w[1:]].sum(axis=0) for w in walks])
        origin, destination = self.tail[[w[0] for w in walks]], self.head[[w[-1] for w in walks]]

        def at(beta):
            leave = (self.tail == np.arange(9)[:, None]) * np.exp(-self.first @ beta)
            sums = np.array([leave @ self.sums(beta, d)[1] for d in range(9)])
            return -totals @ beta - np.log(sums[destination, origin])

        return at

    def fit(self, walks, **options):
        tables = {"lines": self.lines, "turns": self.turns, "routes": self.table(walks)}
        settings = {"attributes": FIELDS, "method": "likelihood", "holdout": 0}
        return logitflow.calibrate(**{**tables, **settings, **options})


def betas(result):
    values = result.output.set_index("term").value
    return values["theta"] * np.array([1, *(values[f"field:{name}"] for name in FIELDS)])


@pytest.fixture(scope="module")
def seen():
    streets = Streets()
    return streets, streets.draw(400)


def test_the_maximum_and_its_errors_are_those_of_a_dense_reference(seen):
    streets, walks = seen
    assert any(len(set(walk)) < len(walk) for walk in walks)
    assert any(len(streets.tail) - 1 in walk for walk in walks)
    assert any(streets.tail[walk[0]] in streets.head[walk] for walk in walks)
    each = streets.log_probabilities(walks)
    best = minimize(lambda beta: -each(beta).sum(), TRUTH, method="SLSQP", bounds=[(0.5, 3)] * 4, tol=1e-13)
    result = streets.fit(walks)
    assert (result.converged, result.warnings, len(result.unmatched)) == (True, [], 0)
    assert betas(result) == pytest.approx(best.x, abs=1e-4)
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-5)

    def slopes(function, beta):
        return np.array([function(beta + h) - function(beta - h) for h in 1e-4 * np.eye(4)]) / 2e-4

    def of_values(values):  # θ and the minutes, so that the delta method is not taken on trust
        return each(values[0] * np.array([1, *values[1:]])).sum()

    values = np.array([best.x[0], *best.x[1:] / best.x[0]])
    errors = np.sqrt(np.diag(np.linalg.inv(-slopes(lambda v: slopes(of_values, v), values))))
    assert result.output.std_error.dropna().tolist() == pytest.approx(errors, rel=2e-3)
    covariance = np.linalg.inv(-slopes(lambda b: slopes(each, b).sum(axis=1), best.x))
    robust = np.sqrt(((covariance @ slopes(each, best.x)) ** 2).sum(axis=1))
    shown = result.report.split("as utilities")[1].split("</table>")[0].split('<td class="n">')[1:]
    shown = np.reshape([float(cell.split("<")[0]) for cell in shown], (4, 3))
    assert shown == pytest.approx(np.column_stack([-best.x, np.sqrt(np.diag(covariance)), robust]), rel=5e-3)
    assert "The worst segments" in result.report


@pytest.mark.parametrize(("theta", "unit"), [(1e-3, 1), (300, 1), (1, 1e5), (1, -1e-4)])
def test_neither_the_start_nor_a_fields_unit_matters(seen, theta, unit):
    streets, walks = seen
    other = streets.fit(walks, theta=theta, turns=streets.turns.assign(left=streets.turns.left * unit))
    assert betas(other) * [1, unit, 1, 1] == pytest.approx(betas(streets.fit(walks)), rel=1e-4)


def test_a_start_at_the_edge_of_divergence_is_not_taken_for_the_maximum():
    # 1 and 2 are joined by two links each way, so the sum over walks is finite where 2 exp(−θ) < 1.
    lines = links([(1, 2, 1), (1, 2, 1), (2, 1, 1), (2, 1, 1), (2, 3, 1)], direction=1)
    routes = pd.DataFrame({"origin": 1, "destination": 3, "links": ["1>5", "1>3>2>5"], "trips": [80, 10]})
    result = logitflow.calibrate(lines=lines, routes=routes, method="likelihood", theta=np.log(2) + 1e-5)
    assert result.converged
    assert 4 * np.exp(-2 * result.output.value[0]) == pytest.approx(10 / 100)  # the chance of another round


def test_a_loop_without_time_converges_by_its_link_constant(seen):
    streets, walks = seen
    lines = streets.lines.assign(time=streets.lines.time.where(streets.tail != streets.head, 0))
    assert streets.fit(walks, lines=lines).converged


def test_a_route_counts_until_it_first_reaches_its_destination(seen):
    streets, walks = seen
    ending = [walk for walk in walks if streets.head[walk[-1]] == 4]
    longer = [walk + [len(streets.tail) - 1] * (walk in ending) for walk in walks]
    result = streets.fit(longer)
    assert f"routes of {len(ending)} trips reach their destination before their end" in result.warnings[0]
    assert betas(result) == pytest.approx(betas(streets.fit(walks)))


def test_what_no_route_has_is_named_and_the_rest_fitted_without_it(seen):
    streets, walks = seen
    walks = [walk for walk in walks if not streets.x[walk[:-1], walk[1:], 3].any()]
    result = streets.fit(walks)
    banned = streets.fit(walks, turns=streets.turns.query("back == 0"), attributes=FIELDS[:2])
    assert "field:back weight cannot be estimated: no observed route has any" in result.warnings[0]
    assert result.converged
    assert result.output.value.tolist() == pytest.approx([*banned.output.value, np.nan], rel=1e-4, nan_ok=True)


@pytest.mark.parametrize("method", ["likelihood", "log-ratio"])
def test_fields_that_cannot_be_told_apart_are_named(seen, method):
    streets, walks = seen
    lines = streets.lines.assign(fare=2.5, km=streets.lines.time * 0.8, flat=0)
    result = streets.fit(walks, lines=lines, attributes=[*FIELDS, "fare", "km", "flat"], method=method)
    notes = result.output.set_index("term").note
    assert "from that of field:constant," in notes["field:fare"]
    assert "from that of the time," in notes["field:km"]
    assert "it is the same on all" in notes["field:flat"]
    assert betas(result) == pytest.approx(betas(streets.fit(walks, method=method)), rel=1e-4)


@pytest.mark.parametrize("method", ["likelihood", "log-ratio", "counts"])
@pytest.mark.parametrize(("worth", "expected"), [(2.0, 2.0), (-0.5, -0.5), (-3.0, -1.0)])
def test_a_value_may_be_negative_as_long_as_no_cost_is(method, worth, expected):
    lines = links([(1, 2, 1, 1), (2, 3, 9, 0), (1, 3, 9, 0), (1, 3, 11, 0)], "view", direction=1)
    trips = np.exp(-0.5 * np.array([10 + worth, 9, 11]))
    trips *= 1000 / trips.sum()
    routes = pd.DataFrame({"origin": 1, "destination": 3, "links": ["1>2", "3", "4"], "trips": trips})
    lines["observed"], demand = trips[[0, 0, 1, 2]], od((1, 3, 1000))
    result = logitflow.calibrate(lines=lines, routes=routes, demand=demand, attributes="view", method=method)
    assert result.output.set_index("term").value["field:view"] == pytest.approx(expected, abs=2e-3)
    assert any("at its limit" in warning for warning in result.warnings) == (worth != expected)
    flows = logitflow.markov(lines=lines, demand=demand, cost_model=result.output).output
    assert np.allclose(flows.flow, flows.observed, rtol=2e-3) == (worth == expected)


def test_links_that_cannot_be_followed_say_why():
    lines = links([(1, 2, 1), (2, 3, 1), (3, 4, 1), (1, 4, 4), (2, 2, 1), (2, 4, 3)])  # each runs both ways
    given = {
        "1>2>3": "",
        "4": "",
        "1>1>4": "",
        "2>3": "link 2 does not lead from 1",
        "1>2": "link 2 does not lead to 4",
        "1>3": "link 3 does not start where link 1 ends",
        "1>2>2>6": "link 2 turns straight back from link 2, which only a row of TURNS can allow",
        "1>6": "the network does not allow going from link 1 onto link 6",
        "1>9": 'unknown link "9"',
        "": "it has no links",
    }
    routes = pd.DataFrame({"origin": 1, "destination": 4, "links": list(given), "trips": [50, 20, *[1] * 8]})
    turns = pd.DataFrame({"from_link": [1, 1], "to_link": [1, 6], "allowed": [1, 0]})
    unmatched = logitflow.calibrate(lines=lines, turns=turns, routes=routes).unmatched
    assert dict(zip(unmatched.links, unmatched.reason)) == {way: why for way, why in given.items() if why}
    loop = routes.iloc[:3].assign(links=["1>2>3", "4", "1>5>6"])
    assert "without TURNS nobody rides it" in logitflow.calibrate(lines=lines, routes=loop).unmatched.reason[0]
    with pytest.raises(logitflow.InputError, match=r'no "route" column.*"links" column will do'):
        logitflow.calibrate(lines=lines, routes=routes.drop(columns="links"))


def test_links_say_more_than_a_route_of_only_the_ends():
    lines = links([(1, 2, 1), (2, 3, 1), (1, 3, 1)], direction=1)
    routes = pd.DataFrame({"origin": 1, "destination": 3, "route": "1>3", "links": ["1>2", "3", "7"], "trips": 1})
    result = logitflow.calibrate(lines=lines, routes=routes, method="likelihood")
    assert result.output.value[0] == pytest.approx(np.log(2), rel=1e-5)
    assert "matched by their stations instead" in result.warnings[0]


def test_links_between_zones():
    lines = links([(1, 2, 1), (2, 3, 1), (1, 3, 1)])
    connectors = pd.DataFrame({"zone": ["W", "E"], "station": [1, 3], "time": 2})
    routes = pd.DataFrame({"origin": "E", "destination": "W", "links": ["2>1", "3"], "trips": [10, 30]})
    result = logitflow.calibrate(lines=lines, connectors=connectors, routes=routes)
    assert result.output.value[0] == pytest.approx(np.log(3))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"attributes": "slope"}, 'ATTRIBUTES names the field "slope", which is not there'),
        ({"method": "tastes"}, "takes no ATTRIBUTES"),
        ({"loading": "strategies"}, "can be calibrated only to counts"),
        ({"loading": "all-or-nothing"}, "has no likelihood"),
        ({"terms": "platform"}, "needs LOADING strategies"),
    ],
)
def test_what_cannot_be_done_is_refused(seen, options, message):
    with pytest.raises(logitflow.InputError, match=message):
        seen[0].fit(seen[1][:20], **options)
