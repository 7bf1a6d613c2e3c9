"""Eight values that a kernel treats as one: explicit vectors, with Python's own operators.

The hot loops look values up in a table. LLVM would vectorise that with hardware gathers, which are
several times slower than plain loads on many CPUs, or not at all. With `Lanes` a loop is vectorised
by construction, and LLVM splits it to fit whatever registers the CPU has.

Integer lanes are uint64, and a scalar on the right of an operator is broadcast. So one `inline`
function serves both a single value and eight, and annotations call either an `int`.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from qsudoku_kernels.toolkit.jit import Array

WIDTH = 8
_WORD, _INDEX = ir.IntType(64), ir.IntType(32)


class Lanes(types.Type):  # type: ignore[misc]
    """The Numba type of eight uint64 or eight float64."""

    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Lanes({element})")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


register_model(Lanes)(_Model)
_WORDS, _FLOATS = Lanes(types.uint64), Lanes(types.float64)


def _vector(element: Any) -> Any:
    return ir.VectorType(element, WIDTH)


def _broadcast(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(_vector(value.type)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _vector(_INDEX)([0] * WIDTH))


def _define(operation: Any, on_words: Callable[..., Any], on_floats: Any = None) -> None:
    """Give lanes a binary operation. The left operand must be lanes; the right may be a scalar."""

    def result_type(left, right):  # type: ignore[no-untyped-def]  # Numba reads this signature
        if isinstance(left, Lanes):
            return left(left, right if right == left else left.element)
        return None

    def emit(_context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        build = on_words if signature.return_type == _WORDS else on_floats
        return build(builder, *(_broadcast(builder, argument) for argument in arguments))

    type_callable(operation)(lambda _context: result_type)
    lower_builtin(operation, Lanes, types.Any)(emit)


_Builder = ir.IRBuilder
_define(operator.add, _Builder.add, _Builder.fadd)
_define(operator.sub, _Builder.sub, _Builder.fsub)
_define(operator.mul, _Builder.mul, _Builder.fmul)
_define(operator.and_, _Builder.and_)
_define(operator.or_, _Builder.or_)
_define(operator.xor, _Builder.xor)
_define(operator.lshift, _Builder.shl)
_define(operator.rshift, _Builder.lshr)
_define(min, lambda builder, a, b: builder.select(builder.icmp_unsigned("<", a, b), a, b))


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
        return builder.zext(builder.load(pointer, align=1), _vector(_WORD))

    return _WORDS(array, types.int64), emit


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


def _repeat(_typing: Any, _value: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _broadcast(builder, arguments[0])

    return _WORDS(types.uint64), emit


def _count_from(_typing: Any, _first: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.add(_broadcast(builder, arguments[0]), _vector(_WORD)(list(range(WIDTH))))

    return _WORDS(types.int64), emit


def _bits_as_float(_typing: Any, bits: Any) -> Any:
    result = _FLOATS if bits == _WORDS else types.float64

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(_WORDS if bits == _WORDS else types.uint64), emit


#: The eight unsigned integers of a contiguous vector from `start`. All eight must exist.
load = cast("Callable[[Array, int], int]", intrinsic(_load))

#: table[indices[start + k]] for eight k, by plain loads. All eight indices must be valid.
look_up = cast("Callable[[Array, Array, int], int]", intrinsic(_look_up))

#: Put lanes in a contiguous vector from `start`, in its own type. Those past its end are dropped.
store = cast("Callable[[Array, int, float], None]", intrinsic(_store))

#: One value in every lane.
repeat = cast("Callable[[int], int]", intrinsic(_repeat))

#: first, first + 1, …, first + 7.
count_from = cast("Callable[[int], int]", intrinsic(_count_from))

#: The float64 with these bits, for lanes or one value. AVX2 cannot convert 64-bit integers.
bits_as_float = cast("Callable[[int], float]", intrinsic(_bits_as_float))
