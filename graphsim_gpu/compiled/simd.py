"""Explicit SIMD for Numba kernels: short float64 vectors that stay in registers.

Numba's auto-vectoriser gives up on gathers and on minimum searches, which is what our kernels
do. LLVM lowers these vectors to whatever registers the processor has. Arrays are addressed by
flat offset, without bounds checks.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_DOUBLE, _INT32 = ir.DoubleType(), ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(_DOUBLE, kind.width))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Of the element that the first two arguments, an array and an offset, name."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    offset = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.gep(array.data, [offset])


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INT32, len(order)), order)
    return builder.shuffle_vector(vector, vector, mask)


def _spread(context: Any, builder: Any, value: Any, kind: Any, width: int) -> Any:
    if isinstance(kind, Lanes):
        return value
    blank = ir.Constant(ir.VectorType(_DOUBLE, width), ir.Undefined)
    number = context.cast(builder, value, kind, types.float64)
    return _shuffle(builder, builder.insert_element(blank, number, _INT32(0)), [0] * width)


def _call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


@intrinsic(prefer_literal=True)
def load(typing: Any, array: Any, offset: Any, width: Any) -> Any:
    """`width` consecutive floats, widened to float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = ir.VectorType(context.get_data_type(array.dtype), width.literal_value)
        address = _address(context, builder, signature, arguments)
        vector = builder.load(builder.bitcast(address, stored.as_pointer()), align=4)
        if array.dtype == types.float64:
            return vector
        return builder.fpext(vector, ir.VectorType(_DOUBLE, width.literal_value))

    return Lanes(width.literal_value)(array, offset, width), generate


@intrinsic
def store(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = ir.VectorType(context.get_data_type(array.dtype), lanes.width)
        vector = arguments[2]
        if array.dtype != types.float64:
            vector = builder.fptrunc(vector, stored)
        address = _address(context, builder, signature, arguments)
        builder.store(vector, builder.bitcast(address, stored.as_pointer()), align=4)

    return types.void(array, offset, lanes), generate


@intrinsic
def item(typing: Any, array: Any, offset: Any) -> Any:
    """`array.flat[offset]`, without the test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return context.unpack_value(builder, array.dtype, address)

    return array.dtype(array, offset), generate


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        for_reading, into_second_level, as_data = _INT32(0), _INT32(2), _INT32(1)
        pointer = builder.bitcast(address, cgutils.voidptr_t)
        hints = [pointer, for_reading, into_second_level, as_data]
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), hints)

    return types.void(array, offset), generate


@intrinsic(prefer_literal=True)
def filled(typing: Any, value: Any, width: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(context, builder, arguments[0], value, width.literal_value)

    return Lanes(width.literal_value)(value, width), generate


def _unary(name: str) -> Any:
    @intrinsic
    def apply(typing: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            full_name = f"llvm.{name}.v{lanes.width}f64"
            return _call(builder, full_name, arguments[0].type, list(arguments))

        return lanes(lanes), generate

    return apply


def _binary(combine: Callable[[Any, Any, Any], Any], result: Any = None) -> Any:
    """Lane by lane; the second operand may be a number."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            other = _spread(context, builder, arguments[1], right, left.width)
            return combine(builder, arguments[0], other)

        return (result or left)(left, right), generate

    return apply


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def apply(typing: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector, half = arguments[0], lanes.width // 2
            while half:
                low = _shuffle(builder, vector, list(range(half)))
                high = _shuffle(builder, vector, list(range(half, 2 * half)))
                vector, half = combine(builder, low, high), half // 2
            return builder.extract_element(vector, _INT32(0))

        return types.float64(lanes), generate

    return apply


def _keep(comparison: str) -> Callable[[Any, Any, Any], Any]:
    # The left operand stays unless the right one beats it, so a NaN on the right is ignored.
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, b, a), b, a)


def _define_operator(symbol: Any, combine: Callable[[Any, Any, Any], Any]) -> None:
    apply = _binary(combine)

    @overload(symbol, jit_options={"forceinline": True})
    def choose(left: Any, right: Any) -> Any:
        def implementation(left: Any, right: Any) -> Any:
            return apply(left, right)

        return implementation if isinstance(left, Lanes) else None


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)
_define_operator(operator.mul, ir.IRBuilder.fmul)
_define_operator(operator.truediv, ir.IRBuilder.fdiv)

root, magnitude = _unary("sqrt"), _unary("fabs")
larger = _binary(_keep(">"))
sum_of, largest_of = _reduction(ir.IRBuilder.fadd), _reduction(_keep(">"))
smaller, smallest_of = _binary(_keep("<")), _reduction(_keep("<"))


def _comparison(symbol: str) -> Any:
    def compare(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(symbol, a, b), ir.IntType(a.type.count))
        return builder.zext(bits, ir.IntType(64))

    return _binary(compare, types.int64)


# These give an integer with one bit for each lane.
less, equal = _comparison("<"), _comparison("==")


@intrinsic
def pick(typing: Any, bits: Any, where_set: Any, elsewhere: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        width = elsewhere.width
        narrow = builder.trunc(arguments[0], ir.IntType(width))
        mask = builder.bitcast(narrow, ir.VectorType(ir.IntType(1), width))
        chosen = _spread(context, builder, arguments[1], where_set, width)
        return builder.select(mask, chosen, arguments[2])

    return elsewhere(types.int64, where_set, elsewhere), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), generate


@intrinsic
def select(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """A choice between two numbers that LLVM must not turn into a branch."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return if_false(types.boolean, if_false, if_false), generate


@intrinsic
def transpose_8(
    typing: Any, array: Any, offsets: Any, shift: Any, out: Any, at: Any, stride: Any
) -> Any:
    """Copy `array[offsets[i] + shift + j]` to `out[at + j * stride + i]`, for i and j under 8."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, starts, target = (
            context.make_array(signature.args[k])(context, builder, arguments[k]).data
            for k in (0, 1, 3)
        )
        stored, wide = (
            ir.VectorType(context.get_data_type(kind.dtype), 8) for kind in (array, out)
        )
        rows = []
        for i in range(8):
            start = builder.add(builder.load(builder.gep(starts, [_INT32(i)])), arguments[2])
            row = builder.load(
                builder.bitcast(builder.gep(source, [start]), stored.as_pointer()), align=4
            )
            rows.append(row if stored == wide else builder.fpext(row, wide))
        for bit in (1, 2, 4):  # Each round swaps one bit of the row number with that of the lane.
            orders = [
                [(j & ~bit) + half + 8 * bool(j & bit) for j in range(8)] for half in (0, bit)
            ]
            masks = [ir.Constant(ir.VectorType(_INT32, 8), order) for order in orders]
            rows = [
                builder.shuffle_vector(rows[i & ~bit], rows[i | bit], masks[bool(i & bit)])
                for i in range(8)
            ]
        for j, row in enumerate(rows):
            offset = builder.add(arguments[4], builder.mul(arguments[5], ir.IntType(64)(j)))
            builder.store(
                row, builder.bitcast(builder.gep(target, [offset]), wide.as_pointer()), align=8
            )

    return types.void(array, offsets, types.int64, out, types.int64, types.int64), generate
