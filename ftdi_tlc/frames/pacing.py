"""Stamps frames into a template of commands, and spaces them with waits that the crystal times."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..mpsse.program import SIN, Program, Slice, clocks_within, idle_commands

Rows: TypeAlias = NDArray[np.uint8]

# Three of these are in flight at once, or one write of all three where the commands are dense.
TRANSFER_NS = 33_000_000
_BULK_BELOW_NS = 500_000
_JITTER_NS = 5_000


class Template:
    """The commands that `build` adds for any payload of `size` bytes. It starts with a shift, if it has one.

    Comparing the commands for all zeros and all ones shows where the payload lies, and which pin
    commands must hold SIN at the last bit. So each sequence is written once, in its part's module.
    """

    def __init__(self, start: Program, size: int, build: Callable[[Program, bytes], object]) -> None:
        zeros, ones = start.continued(), start.continued()
        build(zeros, bytes(size))
        build(ones, b"\xff" * size)
        self.ns = zeros.ns
        self.slices = zeros.slices
        self._commands = _as_array(zeros)
        difference = self._commands ^ _as_array(ones)
        payload = np.flatnonzero(difference == 0xFF)
        runs = np.split(payload, np.flatnonzero(np.diff(payload) > 1) + 1) if size else []
        self._runs = [(int(run[0]), len(run)) for run in runs]
        pins = np.flatnonzero(difference == SIN) if size else payload
        self._sin = list(zip(pins, np.searchsorted(payload, pins) - 1, strict=True))

    def fill(self, payloads: Rows) -> Rows:
        rows = np.tile(self._commands, (len(payloads), 1))
        taken = 0
        for start, length in self._runs:
            rows[:, start : start + length] = payloads[:, taken : taken + length]
            taken += length
        for column, last in self._sin:
            rows[:, column] |= (payloads[:, last] & 1) * np.uint8(SIN)
        return rows


def _as_array(program: Program) -> Rows:
    return np.frombuffer(b"".join(piece.data for piece in program.slices), np.uint8)


def repeated(row: Rows, count: int) -> Rows:
    return np.broadcast_to(row, (count, len(row)))


class Pacer:
    """What a wait cannot spend in whole clocks is owed to the next, so the rate does not drift."""

    def __init__(self, period_ns: float) -> None:
        self._period_ns = period_ns
        self._owed_ns = 0.0

    def pace(self, template: Template, rows: Rows, span_ns: float) -> Iterator[Slice]:
        """Each row, and then a wait that makes it last `span_ns`."""
        spare_ns = max(0, span_ns - template.ns)
        if template.ns + spare_ns < _BULK_BELOW_NS:
            yield from self._in_bulk(rows, template.ns, spare_ns)
            return
        for row in rows:
            data, start = row.tobytes(), 0
            for piece in template.slices:
                yield Slice(data[start : start + len(piece.data)], piece.ns)
                start += len(piece.data)
            yield from self._wait(spare_ns)

    def _in_bulk(self, rows: Rows, row_ns: float, spare_ns: float) -> Iterator[Slice]:
        if wait := list(self._idle(spare_ns)):
            commands = np.frombuffer(b"".join(piece.data for piece in wait), np.uint8)
            rows = np.hstack((rows, repeated(commands, len(rows))))
            wait_ns = sum(piece.ns for piece in wait)
            row_ns, spare_ns = row_ns + wait_ns, spare_ns - wait_ns
        at_once = max(1, int(min(TRANSFER_NS / row_ns, _JITTER_NS / max(spare_ns, 1e-9))))
        for start in range(0, len(rows), at_once):
            group = rows[start : start + at_once]
            yield Slice(group.tobytes(), len(group) * row_ns)
            yield from self._wait(len(group) * spare_ns)

    def _wait(self, ns: float) -> Iterator[Slice]:
        self._owed_ns += ns
        for piece in self._idle(self._owed_ns):
            self._owed_ns -= piece.ns
            yield piece

    def _idle(self, ns: float) -> Iterator[Slice]:
        return idle_commands(clocks_within(ns, self._period_ns), self._period_ns)
