"""Shorter LLVM code for what kernels mostly do: loop over a range, and index an array.

For each of these numba works out the types a second time, copies records to the stack and reads
their fields back. LLVM removes that again, but it is half of all the code that has to be written,
parsed and optimised. What is computed, and in which order, stays as in numba.
"""

import operator
from collections.abc import Callable
from functools import cache

from llvmlite.ir import IntType, Value
from numba.core import cgutils, ir, ir_utils, types
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.typing import Context, Signature
from numba.np import arrayobj

_RANGE, _RANGE_ITERATOR = types.range_state64_type, types.range_iter64_type
_NEXT_IN_RANGE = types.Pair(types.int64, types.boolean)
_ZERO, _ONE = IntType(64)(0), IntType(64)(1)


@cache
def _signature(operation: types.Function, typing: Context, *operands: types.Type) -> Signature:
    return operation.get_call_type(typing, operands, {})


class _ShortLower(Lower):
    """Each method takes the commonest case, and leaves the others to numba."""

    def lower_expr(self, resty: types.Type, expr: ir.Expr) -> Value:
        if expr.op == "getiter" and resty == _RANGE_ITERATOR and self._has_unit_step(expr.value):
            return self._start_range(self.loadvar(expr.value.name))
        if expr.op == "iternext" and self.typeof(expr.value.name) == _RANGE_ITERATOR:
            return self._advance_range(self.loadvar(expr.value.name))
        if expr.op in ("pair_first", "pair_second"):
            pair = self.typeof(expr.value.name)
            if pair == _NEXT_IN_RANGE:
                field = expr.op.removeprefix("pair_")
                return self._field(pair, self.loadvar(expr.value.name), field)
        return super().lower_expr(resty, expr)

    def _field(self, kind: types.Type, record: Value, name: str) -> Value:
        return self.context.data_model_manager[kind].get(self.builder, record, name)

    def _record(self, kind: types.Type, **fields: Value) -> Value:
        model = self.context.data_model_manager[kind]
        record = model.get_value_type()(None)
        for name, value in fields.items():
            record = model.set(self.builder, record, value, name)
        return record

    def _has_unit_step(self, iterable: ir.Var) -> bool:
        source = ir_utils.guard(ir_utils.get_definition, self.func_ir, iterable)
        return (
            self.typeof(iterable.name) == _RANGE
            and isinstance(source, ir.Expr)
            and source.op == "call"
            and getattr(self.typeof(source.func.name), "typing_key", None) is range
            and len(self.fndesc.calltypes[source].args) < 3
        )

    def _start_range(self, bounds: Value) -> Value:
        """numba's iterator, which points to the next value and to the number of those left."""
        builder = self.builder
        start, stop = self._field(_RANGE, bounds, "start"), self._field(_RANGE, bounds, "stop")
        length = builder.sub(stop, start)
        count = builder.select(builder.icmp_signed(">", length, _ZERO), length, _ZERO)
        return self._record(
            _RANGE_ITERATOR,
            iter=cgutils.alloca_once_value(builder, start),
            stop=stop,
            step=_ONE,
            count=cgutils.alloca_once_value(builder, count),
        )

    def _advance_range(self, iterator: Value) -> Value:
        """The next value, and whether there is one."""
        builder = self.builder
        upcoming, step, left = (
            self._field(_RANGE_ITERATOR, iterator, name) for name in ("iter", "step", "count")
        )
        count, yielded = builder.load(left), cgutils.alloca_once_value(builder, _ZERO)
        has_next = builder.icmp_signed(">", count, _ZERO)
        with builder.if_then(has_next):
            value = builder.load(upcoming)
            builder.store(value, yielded)
            builder.store(builder.sub(count, _ONE, flags=["nsw"]), left)
            builder.store(builder.add(value, step), upcoming)
        return self._record(_NEXT_IN_RANGE, first=builder.load(yielded), second=has_next)

    def lower_binop(self, resty: types.Type, expr: ir.Expr, op: Callable[..., object]) -> Value:
        context, kinds = self.context, self.fndesc.calltypes[expr].args
        # numba has special code for a constant power.
        if op in (operator.pow, operator.ipow) or not set(kinds) <= {types.int64, types.float64}:
            return super().lower_binop(resty, expr, op)
        operation = context.typing_context.resolve_value_type(op)
        signature = _signature(operation, context.typing_context, *kinds)
        operands = self._cast_var(expr.lhs, kinds[0]), self._cast_var(expr.rhs, kinds[1])
        result = context.get_function(operation, signature)(self.builder, operands)
        return context.cast(self.builder, result, signature.return_type, resty)

    def lower_getitem(
        self, resty: types.Type, expr: ir.Expr, value: ir.Var, index: ir.Var, signature: Signature
    ) -> Value:
        if not self._is_element(value, index):
            return super().lower_getitem(resty, expr, value, index, signature)
        kind = self.typeof(value.name)
        element = arrayobj.load_item(self.context, self.builder, kind, self._address(value, index))
        return self.context.cast(self.builder, element, kind.dtype, resty)

    def lower_setitem(
        self, target_var: ir.Var, index_var: ir.Var, value_var: ir.Var, signature: Signature
    ) -> None:
        if not self._is_element(target_var, index_var):
            super().lower_setitem(target_var, index_var, value_var, signature)
            return
        kind, passed = self.typeof(target_var.name), signature.args[2]
        element = self.context.cast(
            self.builder, self._cast_var(value_var, passed), passed, kind.dtype
        )
        address = self._address(target_var, index_var)
        arrayobj.store_item(self.context, self.builder, kind, element, address)

    def _is_element(self, array: ir.Var, index: ir.Var) -> bool:
        kind, position = self.typeof(array.name), self.typeof(index.name)
        axes = position.types if isinstance(position, types.BaseTuple) else [position]
        return (
            type(kind) is types.Array
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and len(axes) == kind.ndim > 0
            and all(isinstance(axis, types.Integer) for axis in axes)
            and not self.context.enable_boundscheck
        )

    def _address(self, array: ir.Var, index: ir.Var) -> Value:
        context, builder = self.context, self.builder
        kind, record = self.typeof(array.name), self.loadvar(array.name)
        shape = cgutils.unpack_tuple(builder, self._field(kind, record, "shape"))
        strides = []  # which a contiguous array does not need
        if kind.layout not in "CF":
            strides = cgutils.unpack_tuple(builder, self._field(kind, record, "strides"))
        position, value = self.typeof(index.name), self.loadvar(index.name)
        axes = [(position, value)]
        if isinstance(position, types.BaseTuple):
            axes = list(zip(position.types, cgutils.unpack_tuple(builder, value), strict=True))
        indices = [
            arrayobj.fix_integer_index(context, builder, axis, along, length)
            for (axis, along), length in zip(axes, shape, strict=True)
        ]
        data = self._field(kind, record, "data")
        return cgutils.get_item_pointer2(
            context, builder, data, shape, strides, kind.layout, indices
        )

    def delvar(self, name: str) -> None:
        """The end of a variable's life needs code only if it holds a counted reference."""
        model = self.context.data_model_manager[self.typeof(name)]
        if self.context.enable_nrt and model.contains_nrt_meminfo():
            super().delvar(name)


@register_pass(mutates_CFG=True, analysis_only=False)
class ShortLowering(NativeLowering):
    """Takes the place of numba's pass that writes the LLVM code."""

    _name = "simstudy_short_lowering"
    lowering_class = _ShortLower
