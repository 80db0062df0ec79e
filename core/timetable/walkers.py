"""Riding against walking all the way.

As a departure nears, riding gains on walking at a steady rate. The share who ride is then a logistic curve in time, or
a step under the optimal rule, and its integrals have closed forms.
"""

from __future__ import annotations

from math import pi

from ..jit import inlined
from ..lanes import Lanes, exp, log, maximum, select

_FLAT = 1e-3  # a lead that grows by less than this in all is taken at its middle


@inlined
def _integrals(lead: Lanes, sharp: bool) -> tuple[Lanes, Lanes]:
    """The first and second integrals of the riders' share over their lead."""
    ahead = maximum(lead, 0.0)
    if sharp:
        return ahead, ahead * ahead / 2
    x = log(1.0 + exp(-abs(lead)))
    y = x * x  # the dilogarithm of 1 − eˣ, by Bernoulli's numbers
    series = 1 / 36 + y * (-1 / 3600 + y * (1 / 211680 + y * (-1 / 10886400 + y * (1 / 526901760 - y * 4.06476e-11))))
    tail = x + y / 4 + x * y * series
    return ahead + x, select(lead > 0.0, pi * pi / 6 + ahead * ahead / 2 - tail, tail)


@inlined
def riding(lead: Lanes, rate: float, span: float, sharp: bool) -> tuple[Lanes, Lanes, Lanes]:
    """Of people who appear at one a minute for ``span`` minutes, while riding's ``lead`` grows at ``rate``:

    how many ride, the sum of their waits until the span's end, and what all gain by not having to walk.
    """
    if rate * span < (1e-9 if sharp else _FLAT):
        middle = lead + rate * span / 2
        share = select(middle >= 0.0, 1.0, 0.0) if sharp else 1.0 / (1.0 + exp(-middle))
        return share * span, share * (span * span / 2), _integrals(middle, sharp)[0] * span
    once, twice = _integrals(lead, sharp)
    once_after, twice_after = _integrals(lead + rate * span, sharp)
    gain = (twice_after - twice) / rate
    return (once_after - once) / rate, (gain - span * once) / rate, gain
