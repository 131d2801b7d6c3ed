"""Teach numba to pass a named tuple by reference.

By value, each call of a helper would spell out seven words for every array in the tuple, and translating those would
take most of a first run.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"&{record}")

    @property
    def mangling_args(self) -> tuple[str, list[int]]:
        return "Reference", [self._code]  # numba's number for the type


def refer_to(context: Any, builder: Any, reference: Reference, fields: list[Any]) -> Any:
    """Put the fields on the stack, and return their address."""
    record = cgutils.alloca_once_value(builder, context.make_tuple(builder, reference.record, fields))
    return builder.bitcast(record, cgutils.voidptr_t)


register_model(Reference)(models.OpaqueModel)


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return dict(zip(reference.record.fields, reference.record, strict=True)).get(name)


@lower_getattr_generic(Reference)
def _load_field(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    record = builder.bitcast(address, context.get_value_type(reference.record).as_pointer())
    return builder.load(cgutils.gep_inbounds(builder, record, 0, reference.record.fields.index(name)))
