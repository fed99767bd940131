"""The bytes that the chain is sent for many frames at once: patterns, dot corrections and bit planes."""

import numpy as np

from ..parts.tlc5922_3 import DC_BYTES
from .block import FULL_LEVEL
from .pacing import Rows


def level_shares(gamma: float) -> "np.typing.NDArray[np.float64]":
    return (np.arange(FULL_LEVEL + 1, dtype=np.float64) / FULL_LEVEL) ** gamma


def patterns(frames: Rows, chips: int) -> Rows:
    """Little-endian bits, turned so that the farthest chip comes first."""
    return _padded(frames[:, ::-1], 2 * chips)


class DotScale:
    """Levels scale each channel's own dot correction, to the nearest step."""

    def __init__(self, codes: bytes, gamma: float) -> None:
        steps = np.arange(max(codes) + 1)[:, np.newaxis]
        self._table = np.floor(steps * level_shares(gamma) + 0.5).astype(np.uint8).ravel()
        self._starts = np.frombuffer(codes, np.uint8).astype(np.intp) * (FULL_LEVEL + 1)

    def __call__(self, levels: Rows) -> Rows:
        return self._table.take(self._starts + levels)


def packed_dots(dots: Rows, chips: int) -> Rows:
    """Seven bits a channel, the last channel first. Eight channels are squeezed in each 64-bit word."""
    words = dots.view("<u8")[:, ::-1]
    for gap, low in ((1, 0x007F007F007F007F), (2, 0x00003FFF00003FFF), (4, 0x000000000FFFFFFF)):
        kept = words & np.uint64(low)
        words = kept | (words ^ kept) >> np.uint64(gap)
    octets = np.ascontiguousarray(words, ">u8").view(np.uint8).reshape(len(dots), -1, 8)
    return _padded(octets[:, :, 1:].reshape(len(dots), -1), DC_BYTES * chips)


def bit_planes(values: Rows, depth: int, chips: int) -> Rows:
    """One pattern for each bit of the values, the most significant first."""
    planes = (np.packbits(values & 1 << bit, axis=1, bitorder="little") for bit in reversed(range(depth)))
    return np.hstack([patterns(plane, chips) for plane in planes])


def _padded(rows: Rows, size: int) -> Rows:
    """Zeros go first, to any chips beyond the declared chain."""
    return rows if rows.shape[1] == size else np.pad(rows, ((0, 0), (size - rows.shape[1], 0)))
