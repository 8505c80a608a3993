"""The operations of `simd` for compiled code. Importing this module loads Numba.

Each is a Numba intrinsic. It is called with the *types* of its arguments, and returns its
signature and a function `generate`, which emits LLVM instructions for the arguments' *values*.
LLVM maps the vectors onto whatever registers the processor has.
"""

import operator
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numba.types import Type

if TYPE_CHECKING:
    from numba.core.base import BaseContext as Context
    from numba.core.typing import Signature

Typed: TypeAlias = "tuple[Signature, Callable[..., Value | None]]"
Values: TypeAlias = Sequence[Value]
Combine: TypeAlias = Callable[[IRBuilder, Value, Value], Value]

_DOUBLE = ir.DoubleType()
_BIT = ir.IntType(1)
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)


class VectorType(Type):
    """Numba's type for a vector of `width` float64 lanes."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Vector{width}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: object, vector_type: VectorType) -> None:
        super().__init__(manager, vector_type, ir.VectorType(_DOUBLE, vector_type.width))


def _data(context: "Context", builder: IRBuilder, array_type: Type, array: Value) -> Value:
    """Return the address of an array's first element."""
    return context.make_array(array_type)(context, builder, array).data


def _address(context: "Context", builder: IRBuilder, call: "Signature", values: Values) -> Value:
    """Return the address that a call's first two arguments name: an array and an offset."""
    array_type, offset_type = call.args[:2]
    array, offset = values[:2]
    offset = context.cast(builder, offset, offset_type, types.intp)
    return builder.gep(_data(context, builder, array_type, array), [offset])


def _load(builder: IRBuilder, address: Value, width: int) -> Value:
    """Return `width` floats from an address that need not be aligned, widened to float64."""
    stored = ir.VectorType(address.type.pointee, width)
    vector = builder.load(builder.bitcast(address, stored.as_pointer()), align=4)
    if stored.element == _DOUBLE:
        return vector
    return builder.fpext(vector, ir.VectorType(_DOUBLE, width))


def _store(builder: IRBuilder, address: Value, vector: Value) -> None:
    stored = ir.VectorType(address.type.pointee, vector.type.count)
    if stored.element != _DOUBLE:
        vector = builder.fptrunc(vector, stored)
    builder.store(vector, builder.bitcast(address, stored.as_pointer()), align=4)


def _shuffle(builder: IRBuilder, first: Value, second: Value, lanes: Sequence[int]) -> Value:
    """Return these lanes of the two vectors, numbered on from the first into the second."""
    mask = ir.Constant(ir.VectorType(_INT32, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, mask)


def _as_vector(
    context: "Context", builder: IRBuilder, value: Value, value_type: Type, width: int
) -> Value:
    """Return a vector as it is, and a number in every lane."""
    if isinstance(value_type, VectorType):
        return value
    number = context.cast(builder, value, value_type, types.float64)
    blank = ir.Constant(ir.VectorType(_DOUBLE, width), ir.Undefined)
    in_first_lane = builder.insert_element(blank, number, _INT32(0))
    return _shuffle(builder, in_first_lane, in_first_lane, [0] * width)


def _call_llvm(builder: IRBuilder, name: str, result_type: ir.Type, values: Values) -> Value:
    function_type = ir.FunctionType(result_type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), values)


@intrinsic(prefer_literal=True)
def load(typing: object, array: Type, offset: Type, width: Type) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> Value:
        return _load(builder, _address(context, builder, call, args), width.literal_value)

    return VectorType(width.literal_value)(array, offset, width), generate


@intrinsic
def store(typing: object, array: Type, offset: Type, vector: Type) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> None:
        _store(builder, _address(context, builder, call, args), args[-1])

    return types.void(array, offset, vector), generate


@intrinsic
def get_item(typing: object, array: Type, offset: Type) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> Value:
        return context.unpack_value(builder, array.dtype, _address(context, builder, call, args))

    return array.dtype(array, offset), generate


@intrinsic
def set_item(typing: object, array: Type, offset: Type, value: Type) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> None:
        converted = context.cast(builder, args[-1], value, array.dtype)
        context.pack_value(builder, array.dtype, converted, _address(context, builder, call, args))

    return types.void(array, offset, value), generate


@intrinsic
def load_word(typing: object, data: Type, offset: Type) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> Value:
        address = builder.bitcast(_address(context, builder, call, args), _INT64.as_pointer())
        word = builder.load(address, align=1)
        return word if sys.byteorder == "little" else builder.bswap(word)

    return types.int64(data, offset), generate


@intrinsic
def prefetch(typing: object, array: Type, offset: Type) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> None:
        pointer = builder.bitcast(_address(context, builder, call, args), cgutils.voidptr_t)
        for_reading = _INT32(0)
        into_second_level = _INT32(2)
        as_data = _INT32(1)
        hints = [for_reading, into_second_level, as_data]
        _call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, *hints])

    return types.void(array, offset), generate


@intrinsic(prefer_literal=True)
def broadcast(typing: object, value: Type, width: Type) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> Value:
        return _as_vector(context, builder, args[0], value, width.literal_value)

    return VectorType(width.literal_value)(value, width), generate


def _unary(llvm_name: str) -> Callable[..., object]:
    """Return the intrinsic that applies one of LLVM's functions to every lane."""

    @intrinsic
    def apply(typing: object, vector: Type) -> Typed:
        def generate(_: "Context", builder: IRBuilder, call: "Signature", args: Values) -> Value:
            return _call_llvm(builder, f"llvm.{llvm_name}.v{vector.width}f64", args[0].type, args)

        return vector(vector), generate

    return apply


def _binary(combine: Combine, result_type: Type | None = None) -> Callable[..., object]:
    """Return the intrinsic that combines a vector with another, or with a number."""

    @intrinsic
    def apply(typing: object, left: Type, right: Type) -> Typed:
        def generate(context: "Context", builder: IRBuilder, _: "Signature", args: Values) -> Value:
            first, second = args
            return combine(builder, first, _as_vector(context, builder, second, right, left.width))

        return (result_type or left)(left, right), generate

    return apply


def _reduction(combine: Combine) -> Callable[..., object]:
    """Return the intrinsic that folds a vector's upper half onto its lower, down to one lane."""

    @intrinsic
    def apply(typing: object, vector: Type) -> Typed:
        def generate(_: "Context", builder: IRBuilder, call: "Signature", args: Values) -> Value:
            (folded,) = args
            while half := folded.type.count // 2:
                lower = _shuffle(builder, folded, folded, range(half))
                upper = _shuffle(builder, folded, folded, range(half, 2 * half))
                folded = combine(builder, lower, upper)
            return builder.extract_element(folded, _INT32(0))

        return types.float64(vector), generate

    return apply


def _keep_left_unless(comparison: str) -> Combine:
    def combine(builder: IRBuilder, left: Value, right: Value) -> Value:
        return builder.select(builder.fcmp_ordered(comparison, right, left), right, left)

    return combine


def _mask_of(comparison: str) -> Combine:
    def combine(builder: IRBuilder, left: Value, right: Value) -> Value:
        lanes = builder.fcmp_ordered(comparison, left, right)
        return builder.zext(builder.bitcast(lanes, ir.IntType(left.type.count)), _INT64)

    return combine


def _define_operator(symbol: Callable[..., object], combine: Combine) -> None:
    apply = _binary(combine)

    # Numba insists that the two functions have the same annotations.
    @overload(symbol, jit_options={"forceinline": True})
    def choose(left: object, right: object) -> object:
        def implementation(left: object, right: object) -> object:
            return apply(left, right)

        return implementation if isinstance(left, VectorType) else None


_define_operator(operator.add, IRBuilder.fadd)
_define_operator(operator.sub, IRBuilder.fsub)
_define_operator(operator.mul, IRBuilder.fmul)
_define_operator(operator.truediv, IRBuilder.fdiv)

sqrt = _unary("sqrt")
absolute = _unary("fabs")
maximum = _binary(_keep_left_unless(">"))
minimum = _binary(_keep_left_unless("<"))
lane_sum = _reduction(IRBuilder.fadd)
lane_max = _reduction(_keep_left_unless(">"))
lane_min = _reduction(_keep_left_unless("<"))
less_mask = _binary(_mask_of("<"), types.int64)
equal_mask = _binary(_mask_of("=="), types.int64)


@intrinsic
def blend(typing: object, mask: Type, where_set: Type, elsewhere: Type) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> Value:
        bits, chosen, other = args
        width = elsewhere.width
        lanes = builder.bitcast(builder.trunc(bits, ir.IntType(width)), ir.VectorType(_BIT, width))
        return builder.select(lanes, _as_vector(context, builder, chosen, where_set, width), other)

    return elsewhere(types.int64, where_set, elsewhere), generate


@intrinsic
def trailing_zeros(typing: object, bits: Type) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> Value:
        zero_is_undefined = _BIT(0)
        return builder.cttz(args[0], zero_is_undefined)

    return types.int64(types.int64), generate


@intrinsic
def count_ones(typing: object, bits: Type) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> Value:
        return builder.ctpop(args[0])

    return types.int64(types.int64), generate


@intrinsic
def select(typing: object, condition: Type, if_true: Type, if_false: Type) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> Value:
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return if_false(types.boolean, if_false, if_false), generate


def _transposed(builder: IRBuilder, rows: list[Value]) -> list[Value]:
    """Transpose eight vectors of eight lanes. Each round swaps one bit between row and lane."""
    for bit in (1, 2, 4):
        swapped = []
        for row in range(8):
            # A lane with the bit set comes from the partner row that has it, the second operand.
            lanes = [(lane & ~bit) + (row & bit) + (8 if lane & bit else 0) for lane in range(8)]
            swapped.append(_shuffle(builder, rows[row & ~bit], rows[row | bit], lanes))
        rows = swapped
    return rows


@intrinsic
def transpose_8x8(
    typing: object, array: Type, starts: Type, shift: Type, out: Type, offset: Type, stride: Type
) -> Typed:
    def generate(context: "Context", builder: IRBuilder, call: "Signature", args: Values) -> None:
        array_value, starts_value, shift_value, out_value, offset_value, stride_value = args
        source = _data(context, builder, array, array_value)
        row_starts = _data(context, builder, starts, starts_value)
        target = _data(context, builder, out, out_value)
        rows = []
        for i in range(8):
            start = builder.add(builder.load(builder.gep(row_starts, [_INT32(i)])), shift_value)
            rows.append(_load(builder, builder.gep(source, [start]), 8))
        for j, column in enumerate(_transposed(builder, rows)):
            position = builder.add(offset_value, builder.mul(stride_value, _INT64(j)))
            _store(builder, builder.gep(target, [position]), column)

    return types.void(array, starts, types.int64, out, types.int64, types.int64), generate
