"""Teaches Numba our arrays, structs and lanes, through its extension interface."""

import functools
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    typeof_impl,
)

from .language import Floats, Ints, Longs, Routine
from .primitives import Lanes
from .target import BOUNDS_CHECKED, LANES

I8, I32, I64, F64 = ir.IntType(8), ir.IntType(32), ir.IntType(64), ir.DoubleType()
ADDRESS = I8.as_pointer()
VECTOR = ir.VectorType(F64, LANES)
OUT_OF_MEMORY, OUT_OF_BOUNDS = 101, 102  # a kernel's return codes; Numba's successes are below 1


class ArrayType(types.Type):
    """A pointer and a length. Integer elements widen to 64 bits when read."""

    def __init__(self, element: Any) -> None:
        self.element = element
        self.scalar = types.float64 if element == types.float64 else types.int64
        super().__init__(f"piqp_{element}s")


class StructType(types.Type):
    """A pointer to a struct laid out by ctypes."""

    def __init__(self, cls: Any) -> None:
        self.cls = cls
        super().__init__(f"{cls.__module__}.{cls.__name__}")


class LanesType(types.Type):
    """An LLVM vector of doubles."""


LANES_TYPE = LanesType("piqp_lanes")
_TYPES = {
    None: types.none,
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    Floats: ArrayType(types.float64),
    Ints: ArrayType(types.int32),
    Longs: ArrayType(types.int64),
    Lanes: LANES_TYPE,
    Routine: types.UniTuple(types.voidptr, 2),
}


@functools.cache
def numba_type(annotation: Any) -> Any:
    """Return the Numba type that an annotation stands for."""
    return _TYPES[annotation] if annotation in _TYPES else StructType(annotation)


@register_model(ArrayType)
class _ArrayModel(models.StructModel):
    def __init__(self, manager: Any, kind: ArrayType) -> None:
        members = [("data", types.CPointer(kind.element)), ("size", types.int64)]
        super().__init__(manager, kind, members)


register_model(StructType)(models.OpaqueModel)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, VECTOR)


def return_if(builder: Any, condition: Any, code: Any) -> None:
    """Leave the kernel with an error code when `condition` holds."""
    with builder.if_then(condition, likely=False):
        builder.ret(code)


def tagged(builder: Any, access: Any, kind: object) -> Any:
    """Tell LLVM that accesses of different kinds never overlap, so that it can hoist them."""
    add, zero = builder.module.add_metadata, I64(0)
    node = add([ir.MetaDataString(builder.module, str(kind)), add(["piqp_backend"]), zero])
    access.set_metadata("tbaa", add([node, node, zero]))
    return access


def element_pointer(builder: Any, array: Any, index: Any, count: Any = None) -> Any:
    """Return the address of `array[index]`, from which `count` elements will be used."""
    if BOUNDS_CHECKED:
        count = I64(1) if count is None else count
        beyond = builder.icmp_signed(">", builder.add(index, count), builder.extract_value(array, 1))
        outside = builder.or_(beyond, builder.icmp_signed("<", index, I64(0)))
        used = builder.icmp_signed(">", count, I64(0))
        return_if(builder, builder.and_(outside, used), I32(OUT_OF_BOUNDS))
    return builder.gep(builder.extract_value(array, 0), [index])


class ConstantInts:
    """A global tuple of integers, which a kernel reads as an array."""

    def __init__(self, values: tuple[int, ...]) -> None:
        self.values = [operator.index(value) for value in values]


typeof_impl.register(ConstantInts)(lambda value, context: _TYPES[Ints])


@lower_constant(ArrayType)
def _constant(context: Any, builder: Any, kind: ArrayType, constant: ConstantInts) -> Any:
    count = len(constant.values)
    table = cgutils.global_constant(builder, "table", ir.ArrayType(I32, count)(constant.values))
    return cgutils.pack_struct(builder, [builder.bitcast(table, I32.as_pointer()), I64(count)])


@type_callable(len)
def _type_len(context: Any) -> Any:
    return lambda array: types.int64 if isinstance(array, ArrayType) else None


@lower_builtin(len, ArrayType)
def _len(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    def typer(array: Any, index: Any) -> Any:
        if not isinstance(array, ArrayType):
            return None
        if isinstance(index, types.Integer):
            return array.scalar(array, types.int64)
        return array if isinstance(index, types.SliceType) else None

    return typer


@lower_builtin(operator.getitem, ArrayType, types.Integer)
def _getitem(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    value = tagged(builder, builder.load(element_pointer(builder, *arguments)), kind)
    return context.cast(builder, value, kind.element, kind.scalar)


@lower_builtin(operator.getitem, ArrayType, types.SliceType)
def _slice(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, span = arguments[0], context.make_helper(builder, signature.args[1], arguments[1])
    is_open = builder.icmp_signed("==", span.stop, I64(types.int64.maxval))
    stop = builder.select(is_open, builder.extract_value(array, 1), span.stop)
    count = builder.sub(stop, span.start)
    return cgutils.pack_struct(builder, [element_pointer(builder, array, span.start, count), count])


@type_callable(operator.setitem)
def _type_setitem(context: Any) -> Any:
    def typer(array: Any, index: Any, value: Any) -> Any:
        if isinstance(array, ArrayType) and isinstance(index, types.Integer):
            return types.none(array, types.int64, array.element)
        return None

    return typer


@lower_builtin(operator.setitem, ArrayType, types.Integer, types.Any)
def _setitem(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, index, value = arguments
    tagged(builder, builder.store(value, element_pointer(builder, array, index)), signature.args[0])
    return context.get_dummy_value()


@infer_getattr
class _StructFields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, owner: StructType, name: str) -> Any:
        fields = owner.cls.struct_fields
        return numba_type(fields[name]) if name in fields else None


def _field(context: Any, builder: Any, owner: StructType, pointer: Any, name: str) -> Any:
    """Return a field's Numba type, its data model and its address."""
    kind = numba_type(owner.cls.struct_fields[name])
    model = context.data_model_manager[kind]
    address = builder.gep(pointer, [I64(getattr(owner.cls, name).offset)], inbounds=True)
    return kind, model, builder.bitcast(address, model.get_data_type().as_pointer())


@lower_getattr_generic(StructType)
def _getattr(context: Any, builder: Any, owner: StructType, pointer: Any, name: str) -> Any:
    kind, model, address = _field(context, builder, owner, pointer, name)
    if isinstance(kind, StructType):
        return builder.bitcast(address, ADDRESS)
    return model.from_data(builder, tagged(builder, builder.load(address), f"field {kind}"))


@lower_setattr_generic(StructType)
def _setattr(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    kind, model, address = _field(context, builder, signature.args[0], arguments[0], name)
    if isinstance(kind, StructType):
        raise TypeError(f"the nested struct {name} cannot be assigned")
    value = context.cast(builder, arguments[1], signature.args[1], kind)
    tagged(builder, builder.store(model.as_data(builder, value), address), f"field {kind}")


def _define_lanes_operator(function: Any, instruction: str) -> None:
    @type_callable(function)
    def _type(context: Any) -> Any:
        return lambda a, b: LANES_TYPE if a == b == LANES_TYPE else None

    @lower_builtin(function, LanesType, LanesType)
    def _lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)


for _name in ("add", "sub", "mul"):
    _define_lanes_operator(getattr(operator, _name), "f" + _name)
    _define_lanes_operator(getattr(operator, "i" + _name), "f" + _name)
