"""`by_reference`, which lets kernels pass a large record of arrays by its address.

numba passes a named tuple as all the fields of all its arrays: over 300 arguments for the
Markov-switching kernels, which take a fifth of their time to compile.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Context, Signature
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

from simstudy.models.compiler import disk_cache

Record = TypeVar("Record")


def by_reference(record: Record) -> Record:
    """A named tuple whose fields read as before, but which is passed on as one pointer.

    It is valid until the calling kernel returns, and only `non_allocating` kernels may use it,
    since it keeps no reference counts.
    """
    return record


disk_cache.register(by_reference)  # so that an edit here recompiles the kernels that use it


class _Reference(types.Type):
    """numba's name for the address of a named tuple."""

    def __init__(self, record: types.BaseNamedTuple) -> None:
        self.record = record
        # The cache knows a type by its name, and the code depends on the order of the fields.
        super().__init__(f"reference({record}, {record.fields})")

    @property
    def key(self) -> types.BaseNamedTuple:
        return self.record


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.record).get_value_type().as_pointer())


@type_callable(by_reference)
def _type_by_reference(context: Context) -> Callable[[types.Type], _Reference | None]:
    return lambda record: _Reference(record) if isinstance(record, types.BaseNamedTuple) else None


@lower_builtin(by_reference, types.BaseNamedTuple)
def _lower_by_reference(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
) -> ir.Value:
    return cgutils.alloca_once_value(builder, values[0])


@infer_getattr
class _TypeField(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> types.Type | None:
        fields = kind.record.fields
        return kind.record[fields.index(name)] if name in fields else None


@lower_getattr_generic(_Reference)
def _lower_field(
    context: BaseContext, builder: ir.IRBuilder, kind: _Reference, address: ir.Value, name: str
) -> ir.Value:
    if context.enable_nrt:
        raise TypeError("A record from by_reference can be read only in a non_allocating kernel.")
    return builder.load(cgutils.gep_inbounds(builder, address, 0, kind.record.fields.index(name)))
