"""Huffman-coded differences, as lossless JPEG and Nikon store them.

A code, most significant bit first, names a size n. Then n bits b follow, and the difference is b
if its top bit is set, else b - (2^n - 1).

Each code's place is known only once the one before it is read, which leaves a processor idle. So
four *lanes* are read in one loop: four tiles, or four stretches of one stream. A lane that starts
at a guessed bit reads nonsense at first, but Huffman codes fall into step by themselves. Its result
is used from the first position that the true reading also arrives at.

No read can overrun. A lane starts each block of BLOCK codes at no more than one bit past its
stream's limit, a code and its bits take at most 31, and every stream is followed by PADDING bytes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ledraw.compiled.jit import inline, kernel
from ledraw.compiled.simd import load_word, peek, poke, shift_left, shift_right, unlikely

LANES, BLOCK = 4, 48  # a block holds whole pixels of one to four components
GRACE = 32  # bits that a stream may fall short by; they read as zeros
PADDING = (GRACE + 1 + 31 * BLOCK) // 8 + 16
MOST_SYMBOLS = 32
_SPAN = 32768  # bits to a guessed stretch; more would leave the first-level cache
_MOST_BLOCKS = _SPAN // BLOCK + 1

# A table: an entry for each value of the next _FAST bits, and then the code in canonical form.
_FAST = 10
_ENDS = 1 << _FAST  # by length: the first 16 bits that lie beyond the codes of that length
_FIRSTS = _ENDS + 17  # by length: the index of its first symbol, less its first code
_SYMBOLS = _FIRSTS + 17
_TABLE = _SYMBOLS + MOST_SYMBOLS + 14


def code_of(counts: Sequence[int], symbols: Sequence[int]) -> bytes | None:
    """From the number of codes of each length from 1 up, and their symbols. None if unsound.

    A symbol is a size, plus 32 times the number of its low bits that are left out of the stream.
    """
    used = sum(count << (15 - n) for n, count in enumerate(counts))
    if not (0 < used <= 1 << 16 and sum(counts) == len(symbols) <= MOST_SYMBOLS):
        return None
    if not all(symbol & 31 <= 16 and symbol >> 5 <= symbol & 31 for symbol in symbols):
        return None
    return bytes(counts).ljust(16, b"\0") + bytes(symbols).ljust(MOST_SYMBOLS, b"\0")


class Stream(NamedTuple):
    start: int
    size: int
    """In bytes of a buffer, which has PADDING zeros after them."""
    codes: tuple[bytes, ...]
    """From `code_of`, for each component."""
    may_be_padded: bool = True
    """Otherwise a blank end where content should have stopped is a failed copy."""

    @property
    def limit(self) -> int:
        return 8 * (self.start + self.size) + GRACE


class Reader:
    """Reads one stream, piece by piece. After a fault it gives zeros."""

    def __init__(self, data: ndarray, stream: Stream) -> None:
        _require_padding(data, stream)
        self._data, self._stream = data, stream
        self._state = np.zeros(2 * LANES, np.int64)
        self._marks = np.empty((LANES, _MOST_BLOCKS + 1), np.int64)
        self._lanes = np.empty((LANES, _MOST_BLOCKS * BLOCK), np.uint16)
        self.position = 8 * stream.start
        self.use(stream.codes)

    def use(self, codes: tuple[bytes, ...]) -> None:
        codes = codes[:1] if len(set(codes)) == 1 else codes
        self._period, self._tables = len(codes), _tables([codes])[0]

    def read(self, out: ndarray) -> None:
        """Fill a flat uint16 array, with whole pixels."""
        work = self._tables, self._period, self._state, self._marks, self._lanes
        self.position = _read_stream(self._data, self.position, self._stream.limit, *work, out)


def read_together(
    data: ndarray, streams: Sequence[Stream], count: int
) -> tuple[ndarray, list[int]]:
    """`count` differences from each of up to four like streams, and the bit where each ended."""
    for stream in streams:
        _require_padding(data, stream)
    out = np.empty((len(streams), count), np.uint16)
    lanes = [min(lane, len(streams) - 1) for lane in range(LANES)]  # spare ones repeat the last
    state = np.array([8 * streams[n].start for n in lanes] + [0] * LANES, np.int64)
    plan = np.array([(streams[n].limit, n * count) for n in lanes], np.int64)
    _read_streams(data, _tables([streams[n].codes for n in lanes]), plan, count, state, out)
    return out, state[: len(streams)].tolist()


def surplus(data: ndarray, stream: Stream, position: int) -> int | None:
    """Bytes of content left over at `position`; negative if it ran over, and None after a fault."""
    if position > stream.limit:
        return None
    end = stream.start + stream.size
    if (left := end - (position + 7) // 8) <= 0:
        return left
    rest = data[end - left : end]
    if rest.max() == 0 or rest.min() == 0xFF:
        return 0 if stream.may_be_padded or left < 4 else None
    return left


def _require_padding(data: ndarray, stream: Stream) -> None:
    if min(stream.start, stream.size) < 0 or stream.start + stream.size + PADDING > len(data):
        raise ValueError("a stream lacks its padding")


def _tables(lanes: Sequence[tuple[bytes, ...]]) -> ndarray:
    """Lanes x slots x entries. Codes are read in pairs, so an odd number of slots is doubled."""
    joined = b"".join(b"".join(codes) * (1 + len(codes) % 2) for codes in lanes)
    codes = np.frombuffer(joined, np.uint8).reshape(-1, 16 + MOST_SYMBOLS)
    tables = np.zeros((len(codes), _TABLE), np.int32)
    _fill_tables(codes, tables)
    return tables.reshape(len(lanes), -1, _TABLE)


@inline
def _entry(length: int, symbol: int, window: int) -> int:
    """How many bits to take, and above those 16 what to add to them to get the difference."""
    size, dropped = symbol & 31, symbol >> 5
    dropped = 16 if size == 16 else dropped  # JPEG's 32768 has no bits of its own
    taken = length + size - dropped
    bits = shift_right(window, -taken)
    value = ((2 * (bits & ((1 << (size - dropped)) - 1)) + 1) << dropped) >> 1
    if 2 * value < (1 << size):
        value -= (1 << size) - (dropped == 0)
    return ((value - bits) & 0xFFFF) << 16 | taken


@kernel
def _fill_tables(codes: ndarray, tables: ndarray) -> None:
    """What to add depends only on a code and the bit after it. `code_of` keeps codes in range."""
    for n in range(len(codes)):
        table, code, index = tables[n], 0, 0
        for length in range(1, 17):
            table[_FIRSTS + length] = index - code
            for _ in range(peek(codes[n], length - 1)):
                symbol = table[_SYMBOLS + index] = peek(codes[n], 16 + index)
                if length < _FAST and symbol < 32:
                    spare = _FAST - length - 1
                    for known in range(2 * code, 2 * code + 2):
                        entry = _entry(length, symbol, shift_left(known, 63 - length))
                        for place in range(known << spare, (known + 1) << spare):
                            poke(table, place, entry)
                code, index = code + 1, index + 1
            table[_ENDS + length] = code << (16 - length)
            code *= 2


@inline
def _rare_entry(tables: ndarray, table: int, window: int, state: ndarray, lane: int) -> int:
    leading = shift_right(window, 48)
    for length in range(1, 17):
        if leading < peek(tables, table + _ENDS + length):
            index = peek(tables, table + _FIRSTS + length) + (leading >> (16 - length))
            return _entry(length, peek(tables, table + _SYMBOLS + index), window)
    poke(state, LANES + lane, 1)  # no such code
    return 1


@inline
def _window(data: ndarray, position: int) -> int:
    """At least 57 bits, from the top of a word down."""
    return shift_left(load_word(data, position >> 3), position & 7)


@inline
def _difference(window: int, entry: int) -> int:
    return shift_right(window, -entry) + (entry >> 16)


@inline
def _read_one(
    data: ndarray, position: int, limit: int, tables: ndarray, state: ndarray, out: ndarray, n: int
) -> int:
    window, table = _window(data, position), n % tables.shape[0] * _TABLE
    state[LANES] = 0
    entry = peek(tables, table + shift_right(window, -_FAST))
    if entry == 0:
        entry = _rare_entry(tables, table, window, state, 0)
    poke(out, n, _difference(window, entry))
    return _checked(position + (entry & 0xFF), limit, state, 0)


@inline
def _read_pair(
    data: ndarray,
    position: int,
    tables: ndarray,
    table: int,
    state: ndarray,
    lane: int,
    out: ndarray,
    at: int,
) -> int:
    window = _window(data, position)
    first = peek(tables, table + shift_right(window, -_FAST))
    if unlikely(first == 0):
        first = _rare_entry(tables, table, window, state, lane)
    poke(out, at, _difference(window, first))
    window = shift_left(window, first)
    second = peek(tables, table + _TABLE + shift_right(window, -_FAST))
    if unlikely(second == 0):
        window = _window(data, position + (first & 0xFF))  # two long ones may not fit in one
        second = _rare_entry(tables, table + _TABLE, window, state, lane)
    poke(out, at + 1, _difference(window, second))
    return position + ((first + second) & 0xFF)


@inline
def _read_block(
    data: ndarray,
    tables: ndarray,
    slots: int,
    lane_step: int,
    state: ndarray,
    out: ndarray,
    places: tuple[int, int, int, int],
) -> None:
    """Advance all four lanes, whose positions are in `state`."""
    a, b, c, d, table = state[0], state[1], state[2], state[3], 0
    for n in range(0, BLOCK, 2):
        a = _read_pair(data, a, tables, table, state, 0, out, places[0] + n)
        b = _read_pair(data, b, tables, table + lane_step, state, 1, out, places[1] + n)
        c = _read_pair(data, c, tables, table + 2 * lane_step, state, 2, out, places[2] + n)
        d = _read_pair(data, d, tables, table + 3 * lane_step, state, 3, out, places[3] + n)
        table = 0 if table == (slots - 2) * _TABLE else table + 2 * _TABLE
    state[0], state[1], state[2], state[3] = a, b, c, d


@inline
def _checked(position: int, limit: int, state: ndarray, lane: int) -> int:
    """A lane that has met a fault or its limit stays just past the limit."""
    return limit + 1 if state[LANES + lane] else min(position, limit + 1)


@kernel
def _read_streams(
    data: ndarray, tables: ndarray, plan: ndarray, count: int, state: ndarray, out: ndarray
) -> None:
    """`plan` has each lane's limit, and its place in `out`."""
    slots, in_blocks = tables.shape[1], count - count % BLOCK
    for n in range(0, in_blocks, BLOCK):
        places = plan[0, 1] + n, plan[1, 1] + n, plan[2, 1] + n, plan[3, 1] + n
        _read_block(data, tables, slots, slots * _TABLE, state, out, places)
        for lane in range(LANES):
            state[lane] = _checked(state[lane], plan[lane, 0], state, lane)
    for lane in range(len(out)):
        for n in range(in_blocks, count):
            limit = plan[lane, 0]
            state[lane] = _read_one(data, state[lane], limit, tables[lane], state, out[lane], n)


@inline
def _read_ahead(
    data: ndarray,
    position: int,
    limit: int,
    tables: ndarray,
    state: ndarray,
    marks: ndarray,
    lanes: ndarray,
) -> int:
    """Read four stretches from `position` on, marking each block's start. Counts the blocks."""
    span, room = min(_SPAN, (limit - position) // LANES), _MOST_BLOCKS * BLOCK
    for lane in range(LANES):
        state[lane] = marks[lane, 0] = position + lane * span
        state[LANES + lane] = 0
    for block in range(_MOST_BLOCKS):
        n, finished = block * BLOCK, True
        places = n, room + n, 2 * room + n, 3 * room + n
        _read_block(data, tables, len(tables), 0, state, lanes, places)
        for lane in range(LANES):
            state[lane] = _checked(state[lane], limit, state, lane)
            poke(marks[lane], block + 1, state[lane])
            finished &= state[lane] >= position + (lane + 1) * span
        if finished:
            return block + 1
    return _MOST_BLOCKS


@kernel
def _read_stream(
    data: ndarray,
    position: int,
    limit: int,
    tables: ndarray,
    period: int,
    state: ndarray,
    marks: ndarray,
    lanes: ndarray,
    out: ndarray,
) -> int:
    """Returns the position after the last difference."""
    done = 0
    while done < len(out) and position <= limit:
        blocks = _read_ahead(data, position, limit, tables, state, marks, lanes)
        for lane in range(LANES):
            starts, block = marks[lane], 0
            # Walk on, code by code, to the start of one of the lane's blocks.
            while done < len(out) and position <= min(limit, starts[blocks]):
                while starts[block] < position:
                    block += 1
                end = block
                if starts[block] == position and done % period == 0:
                    end = min(blocks, block + (len(out) - done) // BLOCK)
                    while starts[end] > limit:
                        end -= 1
                if end == block:
                    position = _read_one(data, position, limit, tables, state, out, done)
                    done += 1
                    continue
                for n in range((end - block) * BLOCK):
                    poke(out, done + n, peek(lanes[lane], block * BLOCK + n))
                done, position = done + (end - block) * BLOCK, starts[end]
                break
    for n in range(done, len(out)):
        poke(out, n, 0)
    return position
