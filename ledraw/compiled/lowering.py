"""The LLVM code of the words in `simd`."""

import inspect
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from ledraw.compiled import simd
from ledraw.compiled.simd import LANES
from ledraw.compiled.target import BLOCK

_INT, _WORD = ir.IntType(32), ir.IntType(64)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_INT, LANES)
_FOUR = ir.VectorType(ir.FloatType(), 4)
_FUSE = ("contract",)  # allows fused multiply-add, but no reordering


class _VectorType(types.Type):
    pass


_vector = _VectorType("float32x16")
_block = types.UniTuple(_vector, BLOCK)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


class _Call:
    """One use of a word, while its code is emitted."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context, self.builder = context, builder
        self.signature, self.values = signature, values

    def number(self, n: int, kind: Any = types.int64) -> Any:
        return self.context.cast(self.builder, self.values[n], self.signature.args[n], kind)

    def vector(self, n: int) -> Any:
        if self.signature.args[n] == _vector:
            return self.values[n]
        return self.broadcast(self.number(n, types.float32))

    def broadcast(self, scalar: Any) -> Any:
        return self.shuffle(
            self.builder.insert_element(_FLOATS(None), scalar, _INT(0)), [0] * LANES
        )

    def shuffle(self, value: Any, lanes: Any, second: Any = None) -> Any:
        order = ir.VectorType(_INT, len(lanes))(list(lanes))
        return self.builder.shuffle_vector(value, value if second is None else second, order)

    def joined(self, parts: list[Any]) -> Any:
        """End to end, pair by pair. A filler may follow them."""
        while len(parts) > 1:
            parts = parts + parts[: len(parts) % 2]
            in_turn = range(2 * parts[0].type.count)
            parts = [self.shuffle(parts[n], in_turn, parts[n + 1]) for n in range(0, len(parts), 2)]
        return parts[0]

    def llvm(self, name: str, *operands: Any) -> Any:
        kind = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.{name}")
        return self.builder.call(function, operands)

    def less(self) -> Any:
        return self.builder.fcmp_ordered("<", self.vector(0), self.vector(1))

    def bits(self) -> Any:
        return self.builder.bitcast(self.vector(0), _INTS)

    def together(self, parts: list[Any]) -> Any:
        return self.context.make_tuple(self.builder, self.signature.return_type, parts)

    @property
    def dtype(self) -> Any:
        return self.signature.args[0].dtype

    def address(self, of: Any = None, inbounds: bool = True, array: int = 0) -> Any:
        """Of the element that two arguments, an array and an index, point at."""
        model = self.context.make_array(self.signature.args[array])
        data = model(self.context, self.builder, self.values[array]).data
        address = self.builder.gep(data, [self.number(array + 1)], inbounds=inbounds)
        return address if of is None else self.builder.bitcast(address, of.as_pointer())

    def read(self, count: int) -> Any:
        stored = ir.VectorType(self.context.get_data_type(self.dtype), count)
        value = self.builder.load(self.address(stored), align=1)
        if self.dtype == types.float32:
            return value
        return self.builder.uitofp(value, ir.VectorType(ir.FloatType(), count))

    def as_stored(self, value: Any) -> Any:
        if self.dtype == types.float32:
            return value
        stored = ir.VectorType(self.context.get_data_type(self.dtype), LANES)
        whole = self.builder.fptosi(value, _INTS)
        for name, bound in ("smax", 0), ("smin", self.dtype.maxval):  # it comes free with packing
            whole = self.llvm(f"{name}.v{LANES}i32", whole, _INTS([bound] * LANES))
        return self.builder.trunc(whole, stored)

    def write(self, value: Any) -> None:
        self.builder.store(value, self.address(value.type), align=1)


def _define(
    word: Callable[..., Any], result: Any, emit: Callable[[_Call], Any], *forms: tuple[Any, ...]
) -> None:
    """`result` is a type, or a function from the arguments' types to one."""

    def typer(*kinds: Any) -> Any:
        return result if isinstance(result, types.Type) else result(*kinds)

    def lower(context: Any, *rest: Any) -> Any:
        value = emit(_Call(context, *rest))
        return context.get_dummy_value() if value is None else value

    # Numba folds the arguments by the typer's signature, so it must have one without a star.
    names = [
        inspect.Parameter(f"a{n}", inspect.Parameter.POSITIONAL_ONLY) for n in range(len(forms[0]))
    ]
    typer.__signature__ = inspect.Signature(names)  # type: ignore[attr-defined]
    type_callable(word)(lambda _: typer)
    for form in forms:
        lower_builtin(word, *form)(lower)


def _word(word: Callable[..., Any], arity: int, result: Any, emit: Callable[[_Call], Any]) -> None:
    _define(word, result, emit, (types.Any,) * arity)


def _lanewise(word: Callable[..., Any], emit: Callable[[_Call], Any], arity: int = 2) -> None:
    """For any mix of vectors and numbers, and leaving numbers alone to numba."""

    def result(*kinds: Any) -> Any:
        known = all(kind == _vector or isinstance(kind, types.Number) for kind in kinds)
        return _vector if known and _vector in kinds else None

    mixes = (_vector, _vector), (_vector, types.Number), (types.Number, _vector)
    _define(word, result, emit, *(mixes if arity == 2 else [(_vector,)]))


def teach_numba() -> None:
    _teach_arithmetic()
    _teach_vector_memory()
    _teach_integers()


def _teach_arithmetic() -> None:
    def arithmetic(name: str) -> Callable[[_Call], Any]:
        return lambda c: getattr(c.builder, name)(c.vector(0), c.vector(1), flags=_FUSE)

    def function(name: str, arity: int = 1) -> Callable[[_Call], Any]:
        return lambda c: c.llvm(f"{name}.v{LANES}f32", *map(c.vector, range(arity)))

    def pick(comparison: str) -> Callable[[_Call], Any]:
        def emit(c: _Call) -> Any:
            a, b = c.vector(0), c.vector(1)
            return c.builder.select(c.builder.fcmp_ordered(comparison, a, b), a, b)

        return emit

    def any_less(c: _Call) -> Any:
        mask = c.builder.bitcast(c.less(), ir.IntType(LANES))
        return c.builder.icmp_unsigned("!=", mask, mask.type(0))

    def across_lanes(combine: Callable[..., Any]) -> Callable[[_Call], Any]:
        def emit(c: _Call) -> Any:
            value = c.vector(0)
            while (half := value.type.count // 2) > 0:
                halves = (c.shuffle(value, range(start, start + half)) for start in (0, half))
                value = combine(c.builder, *halves)
            return c.builder.extract_element(value, _INT(0))

        return emit

    def smaller(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), a, b)

    def each(number: int) -> Any:
        return _INTS([number] * LANES)

    def mantissa(c: _Call) -> Any:
        fraction = c.builder.and_(c.bits(), each(0x7FFFFF))
        return c.builder.bitcast(c.builder.or_(fraction, each(127 << 23)), _FLOATS)

    def exponent(c: _Call) -> Any:
        return c.builder.sitofp(
            c.builder.sub(c.builder.lshr(c.bits(), each(23)), each(127)), _FLOATS
        )

    def ldexp(c: _Call) -> Any:
        shifted = c.builder.shl(c.builder.fptosi(c.vector(1), _INTS), each(23))
        return c.builder.bitcast(c.builder.add(c.bits(), shifted), _FLOATS)

    _lanewise(operator.add, arithmetic("fadd"))
    _lanewise(operator.iadd, arithmetic("fadd"))
    _lanewise(operator.isub, arithmetic("fsub"))
    _lanewise(operator.sub, arithmetic("fsub"))
    _lanewise(operator.mul, arithmetic("fmul"))
    _lanewise(operator.truediv, arithmetic("fdiv"))
    _lanewise(operator.lt, lambda c: c.builder.uitofp(c.less(), _FLOATS))
    _lanewise(abs, function("fabs"), arity=1)
    _lanewise(simd.sqrt, function("sqrt"), arity=1)
    _lanewise(simd.floor, function("floor"), arity=1)
    _lanewise(simd.copysign, function("copysign", 2))
    _lanewise(simd.minimum, pick("<"))
    _lanewise(simd.maximum, pick(">"))
    _lanewise(simd.mantissa, mantissa, arity=1)
    _lanewise(simd.exponent, exponent, arity=1)
    _lanewise(simd.ldexp, ldexp)
    _word(
        simd.where_less, 4, _vector, lambda c: c.builder.select(c.less(), c.vector(2), c.vector(3))
    )
    _word(simd.any_less, 2, types.boolean, any_less)
    _word(simd.total, 1, types.float32, across_lanes(ir.IRBuilder.fadd))
    _word(simd.least, 1, types.float32, across_lanes(smaller))
    _word(simd.lane_numbers, 0, _vector, lambda _: _FLOATS(list(range(LANES))))
    _word(simd.splat, 1, _vector, lambda c: c.vector(0))


def _teach_vector_memory() -> None:
    def load_pairs(c: _Call) -> Any:
        both = c.read(2 * LANES)
        return c.together([c.shuffle(both, range(odd, 2 * LANES, 2)) for odd in (0, 1)])

    def gather(c: _Call) -> Any:
        first, offsets, found = c.address(), c.builder.fptosi(c.vector(2), _INTS), _FLOATS(None)
        for lane in map(_INT, range(LANES)):
            address = c.builder.gep(first, [c.builder.extract_element(offsets, lane)])
            found = c.builder.insert_element(found, c.builder.load(address), lane)
        return found

    def store_interleaved(c: _Call) -> None:
        parts = [c.as_stored(part) for part in cgutils.unpack_tuple(c.builder, c.values[2])]
        order = [part * LANES + lane for lane in range(LANES) for part in range(len(parts))]
        c.write(c.shuffle(c.joined(parts), order))

    def accumulate(c: _Call) -> Any:
        first, totals = c.address(), []
        for n, total in enumerate(cgutils.unpack_tuple(c.builder, c.values[4])):
            offset = c.builder.mul(c.number(2), _WORD(n))
            scalar = c.builder.load(c.builder.gep(first, [offset], inbounds=True))
            product = c.builder.fmul(c.broadcast(scalar), c.vector(3), flags=_FUSE)
            totals.append(c.builder.fadd(total, product, flags=_FUSE))
        return c.together(totals)

    def turn(c: _Call) -> None:
        """By squares of four, since every processor shuffles cheaply within four lanes."""

        def rows(array: int) -> list[Any]:
            first, step = c.address(array=array), c.number(array + 2)
            last = c.builder.sub(c.number(array + 3), _WORD(1))
            offsets = (
                c.builder.mul(c.llvm("smin.i64", _WORD(n), last), step) for n in range(LANES)
            )
            return [c.builder.gep(first, [offset]) for offset in offsets]

        def four(row: Any, column: int) -> Any:
            address = c.builder.gep(row, [_WORD(column)])
            return c.builder.load(c.builder.bitcast(address, _FOUR.as_pointer()), align=1)

        given, turned = rows(0), rows(4)
        zips = [
            [n // 4 * 4 + n // 2 % 2 + n % 2 * LANES + half for n in range(LANES)]
            for half in (0, 2)
        ]
        for column in reversed(range(0, LANES, 4)):  # of rows that repeat, the right one is last
            vectors = [c.joined([four(row, column) for row in given[n::4]]) for n in range(4)]
            for _ in range(2):
                vectors = [
                    c.shuffle(vectors[n], lanes, vectors[n + 2]) for n in (0, 1) for lanes in zips
                ]
            for n in reversed(range(4)):
                row = c.builder.bitcast(turned[column + n], _FLOATS.as_pointer())
                c.builder.store(vectors[n], row, align=1)

    def prefetch(c: _Call) -> None:
        address = c.address(ir.IntType(8), inbounds=False)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(c.builder.module, kind, "llvm.prefetch.p0")
        c.builder.call(function, [address, _INT(0), _INT(3), _INT(1)])  # to read, as data, soon

    _word(simd.turn, 8, types.none, turn)
    _word(simd.prefetch, 2, types.none, prefetch)
    _word(simd.load, 2, _vector, lambda c: c.read(LANES))
    _word(simd.load_pairs, 2, types.UniTuple(_vector, 2), load_pairs)
    _word(simd.gather, 3, _vector, gather)
    _word(simd.store, 3, types.none, lambda c: c.write(c.as_stored(c.vector(2))))
    _word(simd.store_interleaved, 3, types.none, store_interleaved)
    _word(simd.zero_block, 0, _block, lambda c: c.context.get_constant_null(_block))
    _word(simd.accumulate, 5, _block, accumulate)


def _teach_integers() -> None:
    def widened(array: Any, _: Any) -> Any:
        return types.int64 if isinstance(array.dtype, types.Integer) else array.dtype

    def peek(c: _Call) -> Any:
        value = c.builder.load(c.address(), align=1)
        return c.context.cast(c.builder, value, c.dtype, c.signature.return_type)

    def shift(name: str) -> Callable[[_Call], Any]:
        return lambda c: getattr(c.builder, name)(
            c.number(0), c.builder.and_(c.number(1), _WORD(63))
        )

    def load_word(c: _Call) -> Any:
        return c.builder.bswap(c.builder.load(c.address(_WORD), align=1))

    def unlikely(c: _Call) -> Any:
        return c.llvm("expect.i1", c.number(0, types.boolean), cgutils.false_bit)

    def sums(step: int) -> Callable[[_Call], None]:
        def emit(c: _Call) -> None:
            shorts, group = (ir.VectorType(ir.IntType(16), count) for count in (LANES, step))
            value, distance = c.builder.load(c.address(shorts), align=1), step
            while distance < LANES:
                lanes = range(LANES - distance, 2 * LANES - distance)
                value = c.builder.add(value, c.shuffle(shorts(None), lanes, value))
                distance *= 2
            previous = c.builder.bitcast(
                c.builder.gep(c.address(), [_WORD(-step)]), group.as_pointer()
            )
            carried = c.shuffle(c.builder.load(previous, align=1), [n % step for n in range(LANES)])
            c.write(c.builder.add(value, carried))

        return emit

    for word, step in (simd.sum_singles, 1), (simd.sum_pairs, 2), (simd.sum_fours, 4):
        _word(word, 2, types.none, sums(step))
    _word(simd.peek, 2, widened, peek)
    _word(simd.poke, 3, types.none, lambda c: c.write(c.number(2, c.dtype)))
    _word(simd.load_word, 2, types.int64, load_word)
    _word(simd.store_word, 3, types.none, lambda c: c.write(c.builder.bswap(c.number(2))))
    _word(simd.shift_left, 2, types.int64, shift("shl"))
    _word(simd.shift_right, 2, types.int64, shift("lshr"))
    _word(simd.unlikely, 1, types.boolean, unlikely)
