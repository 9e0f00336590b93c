"""Everything that steers numba beyond a plain `kernel`, so that the models' kernels read plainly.

It has four parts: decorators, `non_literal`, an exponential that vectorises along a series, and
`Lanes`, which vectorise across series.

The two exponentials sum one Taylor series in different orders. They differ in the last bit, and
stored results depend on each.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from simstudy.models.compiler.jit import kernel
from simstudy.protocols import FloatArray

F = TypeVar("F", bound=Callable[..., object])
Number = TypeVar("Number", int, bool)
#: An intrinsic is called with its arguments' types. It gives its signature, and a function that
#: writes its LLVM code.
Intrinsic: TypeAlias = tuple[Signature, Callable[..., ir.Value]]

# Decorators


def non_allocating(function: F) -> F:
    """A kernel that creates no array, and so needs no reference counts.

    `kernel` drops them by itself where it can prove that safe. This insists, and refuses to compile
    a function that would need them.
    """
    return kernel(_nrt=False)(function)


def fused_products(function: F) -> F:
    """As `non_allocating`, and a * b + c may be one instruction with one rounding."""
    return kernel(_nrt=False, fastmath={"contract"})(function)


def reordered_sums(function: F) -> F:
    """As `fused_products`, and a sum may be taken in any order, which lets it vectorise."""
    return kernel(_nrt=False, fastmath={"contract", "reassoc"})(function)


def in_registers(function: F) -> F:
    """A small function of `Lanes`. It is merged into its caller, so they stay in registers."""
    return kernel(forceinline=True)(function)


# Constants


def non_literal(constant: Number) -> Number:
    """`constant`, typed as any integer or boolean.

    numba gives a literal such as 0 or False a type of its own, and would compile a second copy of
    every kernel that it is passed to.
    """
    return constant


@type_callable(non_literal)
def _type_non_literal(context: Context) -> Callable[[types.Type], types.Type]:
    return lambda constant: types.unliteral(constant)


@lower_builtin(non_literal, types.Any)
def _lower_non_literal(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    return context.cast(builder, values[0], signature.args[0], signature.return_type)


# The exponential along a series

_LOG2_E = 1 / math.log(2)
# ln 2 in two parts; a whole number times the first is exact.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
# Adding this rounds to a whole number and leaves it in the low bits.
_TO_WHOLE = 1.5 * 2.0**52
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@fused_products
def exponentiate(rows: FloatArray, peak: FloatArray, floor: float) -> None:
    """Overwrite `rows` with exp(max(rows - peak, floor)), where `peak` gets each column's maximum.

    The C library's exp cannot be vectorised; this one is as exact for arguments in [-700, 0].
    """
    for t in range(rows.shape[1]):
        peak[t] = rows[0, t]
    for s in range(1, rows.shape[0]):
        row = rows[s]
        for t in range(len(row)):
            peak[t] = row[t] if row[t] > peak[t] else peak[t]
    for s in range(rows.shape[0]):
        row = rows[s]
        for t in range(len(row)):
            value = row[t] - peak[t]
            value = value if value > floor else floor
            rounded = value * _LOG2_E + _TO_WHOLE
            power = rounded - _TO_WHOLE
            rest = value - power * _LN2_HIGH - power * _LN2_LOW
            series = 0.0
            for coefficient in _EXP_SERIES:
                series = series * rest + coefficient
            exponent = (np.float64(rounded).view(np.int64) + 1023) << 52
            row[t] = series * np.int64(exponent).view(np.float64)


# Lanes: a number type that holds one value for each of WIDTH replicates
#
# An E step that runs in time order cannot be vectorised along a series, but it can across series.
# Arithmetic on Lanes compiles to the processor's vector instructions (or to several narrower ones),
# and a formula reads as it would for one replicate. No operation mixes lanes, so a replicate's
# result is the same, bit for bit, whatever shares its vector.
#
# A tile is a C-contiguous (rows, WIDTH) array: one replicate to a column.

#: One AVX-512 register. With more, the sums of a regression spill from the registers and more
#: lanes idle.
WIDTH = 8
#: No Python class stands for lanes, which exist only in compiled code.
Lanes: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_MANTISSA_BITS = 52


class _VectorType(types.Type):
    """numba's name for lanes of numbers, or of the truth values that comparing them gives."""


_lanes, _mask = _VectorType("lanes"), _VectorType("lane mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _VectorType) -> None:
        held = _DOUBLES if kind == _lanes else ir.VectorType(ir.IntType(1), WIDTH)
        super().__init__(manager, kind, held)


def _widen(
    context: BaseContext,
    builder: ir.IRBuilder,
    kinds: Sequence[types.Type],
    values: Sequence[ir.Value],
) -> list[ir.Value]:
    """The values as vectors: a plain number is repeated in every lane."""
    zeros = ir.VectorType(ir.IntType(32), WIDTH)(None)
    vectors = []
    for kind, value in zip(kinds, values, strict=True):
        if not isinstance(kind, _VectorType):
            number = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_DOUBLES(None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, zeros)
        vectors.append(value)
    return vectors


def _lowering(emit: Callable[..., ir.Value]) -> Callable[..., ir.Value]:
    """What numba calls to write an operation, given `emit(builder, *vectors)`."""

    def lower(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        return emit(builder, *_widen(context, builder, signature.args, values))

    return lower


def _define(symbols: list[object], result: _VectorType, emit: Callable[..., ir.Value]) -> None:
    """Define a binary operator between lanes, or between lanes and a number."""

    def typer(left: types.Type, right: types.Type) -> _VectorType | None:
        usable = all(kind == _lanes or isinstance(kind, types.Number) for kind in (left, right))
        return result if usable and _lanes in (left, right) else None

    for symbol in symbols:
        type_callable(symbol)(lambda context: typer)
        for kinds in [(_VectorType,) * 2, (_VectorType, types.Number), (types.Number, _VectorType)]:
            lower_builtin(symbol, *kinds)(_lowering(emit))


# "contract" lets a product and a sum fuse; it never reorders sums.
_define([operator.add, operator.iadd], _lanes, lambda b, x, y: b.fadd(x, y, flags=["contract"]))
_define([operator.sub, operator.isub], _lanes, lambda b, x, y: b.fsub(x, y, flags=["contract"]))
_define([operator.mul, operator.imul], _lanes, lambda b, x, y: b.fmul(x, y, flags=["contract"]))
_define([operator.truediv], _lanes, lambda b, x, y: b.fdiv(x, y))
_define([operator.lt], _mask, lambda b, x, y: b.fcmp_ordered("<", x, y))
_define([operator.gt], _mask, lambda b, x, y: b.fcmp_ordered(">", x, y))


@intrinsic
def repeat(typing: Context, number: types.Type) -> Intrinsic:
    """`number` in every lane."""
    return _lanes(types.float64), _lowering(lambda builder, vector: vector)


@intrinsic
def where(
    typing: Context, mask: types.Type, if_true: types.Type, if_false: types.Type
) -> Intrinsic:
    """Lane by lane, as `numpy.where`."""
    return _lanes(mask, if_true, if_false), _lowering(ir.IRBuilder.select)


@intrinsic
def magnitude(typing: Context, x: types.Type) -> Intrinsic:
    """The absolute value."""

    def emit(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
        unsigned = builder.and_(builder.bitcast(x, _WORDS), _WORDS([2**63 - 1] * WIDTH))
        return builder.bitcast(unsigned, _DOUBLES)

    return _lanes(x), _lowering(emit)


@intrinsic
def rounded_product(typing: Context, x: types.Type, y: types.Type) -> Intrinsic:
    """x * y, rounded as in a plain kernel: it is never fused with a sum that follows."""
    return _lanes(x, y), _lowering(ir.IRBuilder.fmul)


@intrinsic
def without_low_bits(typing: Context, x: types.Type, bits: types.Type) -> Intrinsic:
    """x with those of its bits cleared that are set in the whole number `bits`."""

    def emit(builder: ir.IRBuilder, x: ir.Value, bits: ir.Value) -> ir.Value:
        kept = builder.not_(builder.fptoui(bits, _WORDS))
        return builder.bitcast(builder.and_(builder.bitcast(x, _WORDS), kept), _DOUBLES)

    return _lanes(x, bits), _lowering(emit)


@intrinsic
def _shift_up(typing: Context, x: types.Type) -> Intrinsic:
    """The number whose exponent field holds the low bits of x."""

    def emit(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
        bits = builder.shl(builder.bitcast(x, _WORDS), _WORDS([_MANTISSA_BITS] * WIDTH))
        return builder.bitcast(bits, _DOUBLES)

    return _lanes(x), _lowering(emit)


@intrinsic
def _exponent_field(typing: Context, x: types.Type) -> Intrinsic:
    """floor(log2 x) + 1023 for positive x."""

    def emit(builder: ir.IRBuilder, x: ir.Value) -> ir.Value:
        bits = builder.lshr(builder.bitcast(x, _WORDS), _WORDS([_MANTISSA_BITS] * WIDTH))
        return builder.sitofp(bits, _DOUBLES)

    return _lanes(x), _lowering(emit)


def _row_pointer(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    tile = context.make_array(signature.args[0])(context, builder, values[0])
    start = builder.gep(tile.data, [builder.mul(values[1], values[1].type(WIDTH))])
    return builder.bitcast(start, _DOUBLES.as_pointer())


@intrinsic
def load(typing: Context, tile: types.Type, row: types.Type) -> Intrinsic:
    """One row of a tile."""

    def lower(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        return builder.load(_row_pointer(context, builder, signature, values), align=8)

    return _lanes(types.float64[:, ::1], types.intp), lower


@intrinsic
def store(typing: Context, tile: types.Type, row: types.Type, value: types.Type) -> Intrinsic:
    """Overwrite one row of a tile."""

    def lower(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Sequence[ir.Value],
    ) -> ir.Value:
        builder.store(values[2], _row_pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(types.float64[:, ::1], types.intp, _lanes), lower


_LN2 = math.log(2)
#: Adding this rounds to a whole number k and leaves k + 1023, the exponent field of 2^k, in the
#: low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS + 1023
#: exp is held at this argument, so that products of its results stay clear of slow subnormals.
_EXP_FLOOR = -300.0
_ATANH_SERIES = tuple(1 / k for k in range(19, 0, -2))


@in_registers
def exp_minus(x: Lanes) -> Lanes:
    """exp(-|x|), by a Taylor series after taking out a power of two."""
    x = 0.0 - magnitude(x)
    x = where(x < _EXP_FLOOR, _EXP_FLOOR, x)
    rounded = x * (1 / _LN2) + _ROUNDER
    rest = x - (rounded - _ROUNDER) * _LN2
    # Even and odd terms apart: two short chains of dependent steps instead of one long one.
    square, even, odd = rest * rest, repeat(_EXP_SERIES[0]), repeat(_EXP_SERIES[1])
    for k in range(2, 12, 2):
        even, odd = even * square + _EXP_SERIES[k], odd * square + _EXP_SERIES[k + 1]
    return (even * square + (odd * rest + 1.0)) * _shift_up(rounded)


@in_registers
def log(x: Lanes) -> Lanes:
    """The logarithm of positive normal numbers, as 2 atanh((m - 1) / (m + 1)) for m near 1."""
    power = _exponent_field(x * math.sqrt(2)) - 1023.0
    near_one = x * _shift_up(_ROUNDER - power)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    square, series = ratio * ratio, repeat(_ATANH_SERIES[0])
    for k in range(1, 10):
        series = series * square + _ATANH_SERIES[k]
    return power * _LN2 + 2.0 * ratio * series


@in_registers
def logistic(x: Lanes) -> tuple[Lanes, Lanes]:
    """1 / (1 + exp(-x)), and 1 + exp(-|x|), whose logarithm is log(1 + exp x) - max(x, 0)."""
    small = exp_minus(x)
    return where(x < 0.0, small, 1.0) / (1.0 + small), 1.0 + small
