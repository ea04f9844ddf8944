"""Eight complex numbers that compiled code treats as one, in the processor's vector registers.

numba vectorizes only simple loops, and not complex arithmetic. With this type the propagator reads
as scalar mathematics, and runs on eight frequencies at once. In memory, lanes are a row of sixteen
float32: the real parts, then the imaginary ones.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from rfmap.arrays import Complexes, Floats

WIDTH = 8
_STEEPEST = 12.0
"""A wave that decays by more than exp(12) in one layer is gone, and float32 must not overflow."""

_VECTOR: Any = ir.VectorType(ir.FloatType(), WIDTH)
_PAIR: Any = ir.ArrayType(_VECTOR, 2)
_FAST = ("fast",)


def pack(values: Complexes | Floats) -> Floats:
    """(..., n) numbers as (..., n / 8, 16) lanes. The last is repeated to fill them."""
    padding = [(0, 0)] * (values.ndim - 1) + [(0, -values.shape[-1] % WIDTH)]
    blocks = np.pad(values, padding, mode="edge").reshape(*values.shape[:-1], -1, WIDTH)
    return np.concatenate([blocks.real, blocks.imag], axis=-1).astype(np.float32)


def unpack(lanes: Floats, count: int) -> Complexes:
    """The first ``count`` numbers back from `pack`.

    >>> unpack(pack(np.array([1 + 2j, 3j])), 2).tolist()
    [(1+2j), 3j]
    """
    values = lanes[..., :WIDTH] + 1j * lanes[..., WIDTH:]
    return np.asarray(values.reshape(*lanes.shape[:-2], -1)[..., :count])


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


def _parts(context: Any, builder: Any, kind: Any, value: Any) -> list[Any]:
    """The real and imaginary vectors of lanes, or of a number copied to every lane."""
    if kind != _LANES:
        value = context.cast(builder, value, kind, types.complex64)
    parts = [builder.extract_value(value, index) for index in (0, 1)]
    if kind == _LANES:
        return parts
    zeros = ir.VectorType(ir.IntType(32), WIDTH)(None)
    firsts = (builder.insert_element(_VECTOR(None), part, ir.IntType(32)(0)) for part in parts)
    return [builder.shuffle_vector(first, first, zeros) for first in firsts]


def _joined(builder: Any, parts: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(None), parts[0], 0), parts[1], 1)


def _lowered(rule: Callable[..., Any]) -> Callable[..., Any]:
    """Code for a ``rule`` that takes the parts of the arguments and gives those of the answer."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        parts = [part for pair in pairs for part in _parts(context, builder, *pair)]
        return _joined(builder, rule(builder, *parts))

    return code


def _unary(rule: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, z: (_LANES(z), _lowered(rule)))


def _operator(symbol: Any, rule: Callable[..., Any]) -> None:
    apply: Any = intrinsic(lambda _, z, w: (_LANES(z, w), _lowered(rule)))
    overload(symbol, jit_options={"forceinline": True})(
        lambda z, w: (lambda z, w: apply(z, w)) if _LANES in (z, w) else None
    )


def _product(b: Any, x: Any, y: Any, u: Any, v: Any) -> tuple[Any, Any]:
    xu, yv, xv, yu = (b.fmul(*pair, flags=_FAST) for pair in ((x, u), (y, v), (x, v), (y, u)))
    return b.fsub(xu, yv, flags=_FAST), b.fadd(xv, yu, flags=_FAST)


def _inverse(b: Any, x: Any, y: Any) -> tuple[Any, Any]:
    size = _product(b, x, y, x, b.fneg(y))[0]
    return b.fdiv(x, size), b.fdiv(b.fneg(y), size)


def _reduced(b: Any, x: Any, y: Any) -> tuple[Any, Any]:
    def each(value: float) -> Any:
        return _VECTOR([value] * WIDTH)

    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    nearest = cgutils.get_or_insert_function(b.module, kind, f"llvm.rint.v{WIDTH}f32")
    turns = b.call(nearest, [b.fmul(x, each(1 / math.tau))])
    for comparison, limit in ((">", each(_STEEPEST)), ("<", each(-_STEEPEST))):
        y = b.select(b.fcmp_ordered(comparison, y, limit), limit, y)
    return b.fsub(x, b.fmul(turns, each(math.tau), flags=_FAST), flags=_FAST), y


_operator(
    operator.add, lambda b, x, y, u, v: (b.fadd(x, u, flags=_FAST), b.fadd(y, v, flags=_FAST))
)
_operator(
    operator.sub, lambda b, x, y, u, v: (b.fsub(x, u, flags=_FAST), b.fsub(y, v, flags=_FAST))
)
_operator(operator.mul, _product)
spread = _unary(lambda b, x, y: (x, y))
"""A number in every lane."""
conjugate = _unary(lambda b, x, y: (x, b.fneg(y)))
inverse = _unary(_inverse)
reduced = _unary(_reduced)
"""An angle with its real part within half a turn, and its imaginary part bounded."""


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    first = builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [builder.add(row, row)])
    return first, builder.gep(first, [ir.IntType(32)(1)])


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    places = _address(context, builder, signature, values)
    return _joined(builder, [builder.load(place, align=4) for place in places])


def _store(context: Any, builder: Any, signature: Any, values: Any) -> None:
    parts = _parts(context, builder, signature.args[2], values[2])
    for part, place in zip(parts, _address(context, builder, signature, values), strict=True):
        builder.store(part, place, align=4)


load: Any = intrinsic(lambda _, array, row: (_LANES(array, row), _load))
"""Row ``row`` of a contiguous float32 array, counted in sixteens from its start."""
store: Any = intrinsic(lambda _, array, row, z: (types.void(array, row, z), _store))


def _total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _VECTOR])
    add = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.vector.reduce.fadd.v{WIDTH}f32"
    )
    return builder.call(
        add, [ir.FloatType()(0), builder.extract_value(values[0], 0)], fastmath=_FAST
    )


total: Any = intrinsic(lambda _, z: (types.float32(z), _total))
"""The sum of the real parts."""
