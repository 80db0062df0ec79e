"""What the functions and operators of `lanes` compile to.

Each is a few of LLVM's generic vector instructions, which it fits to the CPU in hand. They are written straight into
the calling kernel: numba's usual way, an overload, would compile a function for each.
"""

from __future__ import annotations

import math
import operator
from functools import partial
from itertools import product
from typing import Any, Callable

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

_DOUBLE, _LONG, _INT = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # the first times any exponent is exact
_ROUNDER, _ROUNDER_BITS = 1.5 * 2.0**52, 0x4338 << 48  # adding it leaves the nearest integer in the low bits
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_FRACTION, _BIAS = 52, 1023  # of a double: the bits of its fraction, and what is added to its exponent
_ARITHMETIC = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}
_LOGIC = {operator.and_: "and_", operator.or_: "or_", operator.xor: "xor"}
_ORDER = {operator.lt: "<", operator.le: "<=", operator.gt: ">", operator.ge: ">=", operator.eq: "=="}


class LanesType(types.Type):  # type: ignore[misc]
    pass


class MaskType(types.Type):  # type: ignore[misc]
    pass


_LANES, _MASK = LanesType("Lanes"), MaskType("Mask")


class _Code:
    """Writes instructions at one place in a kernel. A method has the name of the function that it stands for."""

    def __init__(self, builder: Any, width: int) -> None:
        self.b, self.width = builder, width

    def vector(self, element: Any) -> Any:
        return ir.VectorType(element, self.width)

    def constant(self, number: float) -> Any:
        return self.vector(_LONG if isinstance(number, int) else _DOUBLE)([number] * self.width)

    def load(self, row: Any) -> Any:
        x, element = self.b.load(row, align=1), row.type.pointee.element
        return (self.b.sitofp if element == _INT else self.b.fpext)(x, self.vector(_DOUBLE))

    def store(self, row: Any, x: Any) -> None:
        kind = row.type.pointee
        self.b.store((self.b.fptosi if kind.element == _INT else self.b.fptrunc)(x, kind), row, align=1)

    def splat(self, number: Any) -> Any:
        first = self.b.insert_element(self.vector(_DOUBLE)(None), number, _INT(0))
        return self.b.shuffle_vector(first, first, self.vector(_INT)(None))

    def lane(self, x: Any, index: Any) -> Any:
        return self.b.extract_element(x, index)

    def minimum(self, x: Any, y: Any) -> Any:
        return self.b.select(self.b.fcmp_ordered("<", x, y), x, y)

    def maximum(self, x: Any, y: Any) -> Any:
        return self.b.select(self.b.fcmp_ordered(">", x, y), x, y)

    def select(self, mask: Any, then: Any, otherwise: Any) -> Any:
        return self.b.select(mask, then, otherwise)

    def negative(self, x: Any) -> Any:
        return self.b.fsub(self.constant(-0.0), x)

    def absolute(self, x: Any) -> Any:
        return self._as(_DOUBLE, self.b.and_(self._as(_LONG, x), self.constant(2**63 - 1)))

    def inverse(self, mask: Any) -> Any:
        return self.b.xor(mask, mask.type([1] * self.width))

    def exp(self, x: Any) -> Any:
        """x = n ln 2 + r, and a series in r. The power of 2 goes in by two steps, since n can be 1024."""
        b, c = self.b, self.constant
        held = self.minimum(c(710.0), self.maximum(c(-708.0), x))  # in this order a NaN stays one
        rounded = self._multiply_add(held, c(1 / math.log(2)), c(_ROUNDER))
        n = b.fsub(rounded, c(_ROUNDER))
        r = self._multiply_add(n, c(-_LN2_LOW), self._multiply_add(n, c(-_LN2_HIGH), held))
        twice = self._series(r, [2 / math.factorial(k) for k in range(14)])
        half_power = self._as(_DOUBLE, b.shl(b.add(self._as(_LONG, rounded), c(_BIAS - 1)), c(_FRACTION)))
        return b.select(b.fcmp_ordered("<", x, c(-708.0)), c(0.0), b.fmul(twice, half_power))

    def log(self, x: Any) -> Any:
        """x = 2ⁿ (1 + f), with 1 + f between √½ and √2, and ln (1 + f) = 2 atanh s, where s = f / (2 + f)."""
        b, c = self.b, self.constant
        tiny = b.fcmp_ordered("<", x, c(2.0**-1022))
        raw = self._as(_LONG, b.fmul(x, b.select(tiny, c(2.0**54), c(1.0))))
        exponent = b.lshr(b.add(raw, c((_BIAS << _FRACTION) - _ROOT_HALF_BITS)), c(_FRACTION))
        f = b.fsub(self._as(_DOUBLE, b.sub(raw, b.shl(b.sub(exponent, c(_BIAS)), c(_FRACTION)))), c(1.0))
        offset = b.select(tiny, c(_ROUNDER + _BIAS + 54), c(_ROUNDER + _BIAS))
        n = b.fsub(self._as(_DOUBLE, b.or_(exponent, c(_ROUNDER_BITS))), offset)
        s = b.fdiv(f, b.fadd(f, c(2.0)))
        square = b.fmul(s, s)
        rest = self._multiply_add(square, self._series(square, [2 / k for k in range(3, 23, 2)]), self.negative(f))
        small = b.fadd(f, self._multiply_add(s, rest, b.fmul(n, c(_LN2_LOW))))
        found = b.select(b.fcmp_ordered("<", x, c(math.inf)), self._multiply_add(n, c(_LN2_HIGH), small), x)
        edge = b.select(b.fcmp_ordered("==", x, c(0.0)), c(-math.inf), c(math.nan))
        return b.select(b.fcmp_ordered(">", x, c(0.0)), found, edge)

    def total(self, x: Any) -> Any:
        return self._fold(x, self.b.fadd)

    def least(self, x: Any) -> Any:
        return self._fold(x, self.minimum)

    def any_of(self, mask: Any) -> Any:
        return self.b.icmp_unsigned("!=", self.bits(mask), _LONG(0))

    def all_of(self, mask: Any) -> Any:
        return self.b.icmp_unsigned("==", self.bits(mask), _LONG(2**self.width - 1))

    def bits(self, mask: Any) -> Any:
        return self.b.zext(self.b.bitcast(mask, ir.IntType(self.width)), _LONG)

    def mask_of(self, number: Any) -> Any:
        return self.b.bitcast(self.b.trunc(number, ir.IntType(self.width)), self.vector(ir.IntType(1)))

    def tally(self, row: Any, number: Any, step: Any) -> Any:
        steps = self.b.insert_element(row.type.pointee(None), self.b.trunc(step, _INT), _INT(0))
        steps, zeros = self.b.shuffle_vector(steps, steps, self.vector(_INT)(None)), row.type.pointee(None)
        counts = self.b.add(self.b.load(row, align=1), self.b.select(self.mask_of(number), steps, zeros))
        self.b.store(counts, row, align=1)
        return self.bits(self.b.icmp_signed("==", counts, zeros))

    def lowest_bit(self, number: Any) -> Any:
        return self.b.cttz(number, cgutils.false_bit)

    def _as(self, element: Any, x: Any) -> Any:
        return self.b.bitcast(x, self.vector(element))

    def _multiply_add(self, x: Any, y: Any, z: Any) -> Any:
        """In one instruction, if the CPU has it."""
        kind = ir.FunctionType(x.type, [x.type] * 3)
        return self.b.call(
            cgutils.get_or_insert_function(self.b.module, kind, f"llvm.fmuladd.v{self.width}f64"), [x, y, z]
        )

    def _series(self, x: Any, coefficients: list[float]) -> Any:
        value = self.constant(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            value = self._multiply_add(value, x, self.constant(coefficient))
        return value

    def _fold(self, x: Any, combine: Callable[[Any, Any], Any]) -> Any:
        """Half against half, which is the same order on every CPU."""
        while x.type.count > 1:
            half = x.type.count // 2
            picks = (ir.VectorType(_INT, half)(list(range(start, start + half))) for start in (0, half))
            x = combine(*(self.b.shuffle_vector(x, x, pick) for pick in picks))
        return self.lane(x, _INT(0))


# What an argument may be. A "number" is spread over the lanes; an "array" and the "integer" after it are a row.
_ACCEPTED = {
    "lanes": (LanesType,),
    "number": (LanesType, types.Float, types.Integer),
    "float": (types.Float, types.Integer),
    "mask": (MaskType,),
    "integer": (types.Integer,),
    "array": (types.Array,),
}
_FUNCTIONS = {
    "load": (_LANES, "array integer"),
    "store": (types.none, "array integer number"),
    "splat": (_LANES, "float"),
    "lane": (types.float64, "lanes integer"),
    **dict.fromkeys(("minimum", "maximum"), (_LANES, "number number")),
    "select": (_LANES, "mask number number"),
    **dict.fromkeys(("exp", "log"), (_LANES, "lanes")),
    **dict.fromkeys(("total", "least"), (types.float64, "lanes")),
    **dict.fromkeys(("any_of", "all_of"), (types.boolean, "mask")),
    "bits": (types.int64, "mask"),
    "mask_of": (_MASK, "integer"),
    "tally": (types.int64, "array integer integer integer"),
    "lowest_bit": (types.int64, "integer"),
}


def teach_numba(functions: dict[str, Any], width: int) -> None:
    """``functions`` holds the plain ones, by name."""
    for kind, element in ((LanesType, _DOUBLE), (MaskType, ir.IntType(1))):
        register_model(kind)(partial(models.PrimitiveModel, be_type=ir.VectorType(element, width)))
    teach = partial(_teach, width)
    for name, (result, arguments) in _FUNCTIONS.items():
        teach(functions[name], result, arguments, getattr(_Code, name))
    for symbol, name in _ARITHMETIC.items():
        teach(symbol, _LANES, "number number", lambda code, x, y, name=name: getattr(code.b, name)(x, y))
    for symbol, name in _LOGIC.items():
        teach(symbol, _MASK, "mask mask", lambda code, x, y, name=name: getattr(code.b, name)(x, y))
    for symbol, sign in _ORDER.items():
        teach(symbol, _MASK, "number number", lambda code, x, y, sign=sign: code.b.fcmp_ordered(sign, x, y))
    teach(operator.ne, _MASK, "number number", lambda code, x, y: code.b.fcmp_unordered("!=", x, y))
    teach(operator.neg, _LANES, "lanes", _Code.negative)
    teach(abs, _LANES, "lanes", _Code.absolute)
    teach(operator.invert, _MASK, "mask", _Code.inverse)


def _teach(width: int, function: Any, result: Any, arguments: str, write: Callable[..., Any]) -> None:
    roles = arguments.split()
    forms = [
        form
        for form in product(*(_ACCEPTED[role] for role in roles))
        if LanesType in form or roles != ["number", "number"]  # two plain numbers are numba's own business
    ]

    def result_of(*given: Any) -> Any:
        fits = any(len(given) == len(form) and all(map(isinstance, given, form)) for form in forms)
        return result if fits and (roles[0] != "array" or _has_rows(given[0])) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code, ready = _Code(builder, width), []
        for role, kind, value in zip(roles, signature.args, values):
            if role == "array":
                data = context.make_array(kind)(context, builder, value).data
                value = builder.bitcast(data, code.vector(context.get_data_type(kind.dtype)).as_pointer())
            elif isinstance(kind, types.Number):
                value = context.cast(builder, value, kind, types.int64 if role == "integer" else types.float64)
                value = code.splat(value) if role == "number" else value
            ready.append(value)
        if roles[0] == "array":
            ready[:2] = [builder.gep(ready[0], [ready[1]])]
        written = write(code, *ready)
        return context.get_dummy_value() if written is None else written

    typers: list[Any] = [lambda x: result_of(x), lambda x, y: result_of(x, y), lambda x, y, z: result_of(x, y, z)]
    typers.append(lambda x, y, z, t: result_of(x, y, z, t))
    type_callable(function)(lambda context: typers[len(roles) - 1])  # numba reads the typer's signature
    for form in forms:
        lower_builtin(function, *form)(lower)


def _has_rows(array: Any) -> bool:
    return array.ndim == 2 and array.layout == "C" and array.dtype in (types.float64, types.float32, types.int32)
