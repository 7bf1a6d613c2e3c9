"""Eight values that a kernel treats as one: explicit vectors, with Python's own operators.

The hot loops look values up in a table. LLVM would vectorise that with hardware gathers, which are
several times slower than plain loads on many CPUs, or not at all. With `Lanes` a loop is vectorised
by construction, and LLVM splits it to fit whatever registers the CPU has.

Lanes are uint64 or float64, and a scalar beside them is broadcast. So one `inline` function serves
both a single value and eight, and annotations call either an `int` or a `float`. Every operation is
IEEE's own, in a fixed order, so a result is the same on any CPU.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from qsudoku_kernels.toolkit.jit import Array, inline, u64

WIDTH = 8

#: The bits of 2.0**52. With an integer below that in its low bits, they are the bits of the sum.
TWO_TO_52 = u64(0x4330_0000_0000_0000)

_WORD, _INDEX = ir.IntType(64), ir.IntType(32)


class Lanes(types.Type):  # type: ignore[misc]
    """The Numba type of eight uint64 or eight float64, or of several such vectors `joined`."""

    def __init__(self, element: Any, width: int = WIDTH) -> None:
        self.element, self.width = element, width
        super().__init__(f"Lanes({element}, {width})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


register_model(Lanes)(_Model)
_WORDS, _FLOATS = Lanes(types.uint64), Lanes(types.float64)


def _vector(element: Any) -> Any:
    return ir.VectorType(element, WIDTH)


def _broadcast(builder: Any, value: Any, width: int = WIDTH) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(_vector(value.type)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, width)([0] * width))


def _define(operation: Any, on_words: Any, on_floats: Any = None) -> None:
    """Give lanes a binary operation. Either operand may be a scalar."""

    def result_type(left, right):  # type: ignore[no-untyped-def]  # Numba reads this signature
        for lanes in (left, right):
            if isinstance(lanes, Lanes):
                return lanes(*(kind if kind == lanes else lanes.element for kind in (left, right)))
        return None

    def emit(_context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = signature.return_type
        build = on_words if lanes.element == types.uint64 else on_floats
        return build(builder, *(_broadcast(builder, each, lanes.width) for each in arguments))

    type_callable(operation)(lambda _context: result_type)
    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(operation, *operands)(emit)


def _pick(compare: Any, sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(compare(builder, sign, a, b), a, b)


_Builder = ir.IRBuilder
_define(operator.add, _Builder.add, _Builder.fadd)
_define(operator.sub, _Builder.sub, _Builder.fsub)
_define(operator.mul, _Builder.mul, _Builder.fmul)
_define(operator.and_, _Builder.and_)
_define(operator.or_, _Builder.or_)
_define(operator.xor, _Builder.xor)
_define(operator.lshift, _Builder.shl)
_define(operator.rshift, _Builder.lshr)
_define(operator.truediv, None, _Builder.fdiv)
_define(min, _pick(_Builder.icmp_unsigned, "<"), _pick(_Builder.fcmp_ordered, "<"))
_define(max, _pick(_Builder.icmp_unsigned, ">"), _pick(_Builder.fcmp_ordered, ">"))


def _define_on_floats(operation: Any, name: str) -> None:
    def result_type(value):  # type: ignore[no-untyped-def]  # Numba reads this signature
        return value if value == _FLOATS else None

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(arguments[0].type, [arguments[0].type])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, arguments)

    type_callable(operation)(lambda _context: result_type)
    lower_builtin(operation, Lanes)(emit)


_define_on_floats(abs, "fabs")
_define_on_floats(math.sqrt, "sqrt")


def _require_inside(context: Any, builder: Any, index: Any, size: Any) -> None:
    if config.BOUNDSCHECK:
        cgutils.do_boundscheck(context, builder, index, size)


def _as_vector_pointer(builder: Any, pointer: Any, element: Any) -> Any:
    return builder.bitcast(pointer, _vector(element).as_pointer())


def _load(_typing: Any, array: Any, _start: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        source, start = context.make_array(array)(context, builder, arguments[0]), arguments[1]
        _require_inside(context, builder, builder.add(start, _WORD(WIDTH - 1)), source.nitems)
        element = context.get_data_type(array.dtype)
        pointer = _as_vector_pointer(builder, builder.gep(source.data, [start]), element)
        widen = builder.zext if result == _WORDS else builder.fpext
        return widen(builder.load(pointer, align=1), context.get_value_type(result))

    result = _FLOATS if isinstance(array.dtype, types.Float) else _WORDS
    return result(array, types.int64), emit


def _look_up(_typing: Any, table: Any, indices: Any, _start: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        values = context.make_array(table)(context, builder, arguments[0])
        where = context.make_array(indices)(context, builder, arguments[1])
        found = _vector(_WORD)(ir.Undefined)
        for lane in range(WIDTH):
            position = builder.add(arguments[2], _WORD(lane))
            _require_inside(context, builder, position, where.nitems)
            index = builder.zext(builder.load(builder.gep(where.data, [position])), _WORD)
            _require_inside(context, builder, index, values.nitems)
            value = builder.load(builder.gep(values.data, [index]))
            found = builder.insert_element(found, value, _INDEX(lane))
        return found

    return _WORDS(table, indices, types.int64), emit


def _store(_typing: Any, array: Any, _start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        target, start = context.make_array(array)(context, builder, arguments[0]), arguments[1]
        _require_inside(context, builder, start, target.nitems)
        element, values = context.get_data_type(array.dtype), arguments[2]
        if values.type != _vector(element):
            values = (builder.trunc if lanes == _WORDS else builder.fptrunc)(
                values, _vector(element)
            )
        pointer, room = builder.gep(target.data, [start]), builder.sub(target.nitems, start)
        fits = builder.icmp_signed(">=", room, _WORD(WIDTH))
        with builder.if_else(fits, likely=True) as (whole, partial):
            with whole:
                builder.store(values, _as_vector_pointer(builder, pointer, element), align=1)
            with partial:  # lane by lane: a call of memcpy would evict every register
                for lane in range(WIDTH - 1):
                    with builder.if_then(builder.icmp_signed(">", room, _WORD(lane))):
                        value = builder.extract_element(values, _INDEX(lane))
                        builder.store(value, builder.gep(pointer, [_WORD(lane)]))

    return types.none(array, types.int64, lanes), emit


def _store_past_cache(_typing: Any, array: Any, _start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        target, start = context.make_array(array)(context, builder, arguments[0]), arguments[1]
        _require_inside(context, builder, builder.add(start, _WORD(WIDTH - 1)), target.nitems)
        element = context.get_data_type(array.dtype)
        pointer = _as_vector_pointer(builder, builder.gep(target.data, [start]), element)
        values = builder.fptrunc(arguments[2], _vector(element))
        written = builder.store(values, pointer, align=array.dtype.bitwidth)
        written.set_metadata("nontemporal", builder.module.add_metadata([_INDEX(1)]))

    return types.none(array, types.int64, lanes), emit


def _repeat(_typing: Any, value: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _broadcast(builder, arguments[0])

    lanes = _FLOATS if isinstance(value, types.Float) else _WORDS
    return lanes(lanes.element), emit


def _count_from(_typing: Any, _first: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.add(_broadcast(builder, arguments[0]), _vector(_WORD)(list(range(WIDTH))))

    return _WORDS(types.int64), emit


def _bits_as_float(_typing: Any, bits: Any) -> Any:
    result = Lanes(types.float64, bits.width) if isinstance(bits, Lanes) else types.float64

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(bits if isinstance(bits, Lanes) else types.uint64), emit


def _joined(_typing: Any, lanes: Any, _other: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        both = list(range(2 * lanes.width))
        return builder.shuffle_vector(*arguments, ir.VectorType(_INDEX, len(both))(both))

    return Lanes(lanes.element, 2 * lanes.width)(lanes, lanes), emit


def _halved(_typing: Any, lanes: Any) -> Any:
    half = Lanes(lanes.element, lanes.width // 2)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = ir.VectorType(_INDEX, half.width)
        masks = (places(list(range(first, first + half.width))) for first in (0, half.width))
        halves = [builder.shuffle_vector(arguments[0], arguments[0], mask) for mask in masks]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(half, 2)(lanes), emit


def _float_as_bits(_typing: Any, lanes: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], ir.VectorType(_WORD, lanes.width))

    return Lanes(types.uint64, lanes.width)(lanes), emit


def _if_less(_typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        lanes = [_broadcast(builder, argument) for argument in arguments]
        return builder.select(builder.fcmp_ordered("<", *lanes[:2]), *lanes[2:])

    operands = a, b, then, otherwise
    return _FLOATS(*(kind if kind == _FLOATS else types.float64 for kind in operands)), emit


def _folding(combine: Callable[..., Any]) -> Any:
    """What takes float lanes to one value, by halves."""

    def typer(_typing: Any, _lanes: Any) -> Any:
        def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            lanes = arguments[0]
            for half in (4, 2, 1):
                others = _vector(_INDEX)([lane ^ half for lane in range(WIDTH)])
                lanes = combine(builder, lanes, builder.shuffle_vector(lanes, lanes, others))
            return builder.extract_element(lanes, _INDEX(0))

        return types.float64(_FLOATS), emit

    return intrinsic(typer)


#: The eight floats or unsigned integers of a contiguous vector from `start`. All eight must exist.
load = cast("Callable[[Array, int], Any]", intrinsic(_load))

#: table[indices[start + k]] for eight k, by plain loads. All eight indices must be valid.
look_up = cast("Callable[[Array, Array, int], int]", intrinsic(_look_up))

#: Put lanes in a contiguous vector from `start`, in its own type. Those past its end are dropped.
store = cast("Callable[[Array, int, float], None]", intrinsic(_store))

#: The same for a whole, aligned vector of floats, straight to memory. Follow the last with `fence`.
store_past_cache = cast("Callable[[Array, int, float], None]", intrinsic(_store_past_cache))

#: One value in every lane.
repeat = cast("Callable[[Any], Any]", intrinsic(_repeat))

#: first, first + 1, …, first + 7.
count_from = cast("Callable[[int], int]", intrinsic(_count_from))

#: The float64 with these bits, for lanes or one value. AVX2 cannot convert 64-bit integers.
bits_as_float = cast("Callable[[int], float]", intrinsic(_bits_as_float))

#: Two vectors as one of twice the width, for the operators; and back. Their instructions then
#: alternate, which keeps the CPU busy where each step of one vector must wait for the last.
joined = cast("Callable[[Any, Any], Any]", intrinsic(_joined))
halved = cast("Callable[[Any], tuple[Any, Any]]", intrinsic(_halved))

#: The bits of float lanes.
float_as_bits = cast("Callable[[float], int]", intrinsic(_float_as_bits))

#: `then if a < b else otherwise`, in each lane of floats.
if_less = cast("Callable[[float, float, float, float], float]", intrinsic(_if_less))

#: The sum of float lanes, and the least of them.
total = cast("Callable[[float], float]", _folding(_Builder.fadd))
least = cast("Callable[[float], float]", _folding(_pick(_Builder.fcmp_ordered, "<")))


@inline
def load_two(array: Array, start: int) -> Any:
    """Two consecutive vectors, `joined`."""
    return joined(load(array, start), load(array, start + WIDTH))


@inline
def store_two(array: Array, start: int, lanes: Any) -> None:
    """The inverse. The second vector must start within the array."""
    first, second = halved(lanes)
    store(array, start, first)
    store(array, start + WIDTH, second)
