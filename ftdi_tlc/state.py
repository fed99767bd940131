"""What was last written through each dongle. The chips cannot be read back, so this is the only record."""

import json
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from .board import Board
from .errors import warn
from .files import replacing, storage

VERSION = 1
CURE = "Set FTDI_TLC_STATE_DIR to a folder that you can write."
UNDIMMED = 0xFF
_LARGEST_FILE = 1 << 20


class Display(NamedTuple):
    on: int
    codes: bytes
    blanked: bool = False
    # A cap on each dot correction, left by the last frame of a pattern. Kept apart from `codes`,
    # so that playing never eats into the user's own settings.
    caps: bytes = b""

    @property
    def shining(self) -> int:
        return 0 if self.blanked else self.on

    @property
    def shown_codes(self) -> bytes:
        return bytes(map(min, self.codes, self.caps)) if self.caps else self.codes


class StateFile:
    """One dongle's state in `folder`, or nowhere if that is None. The dongle's claim guards it."""

    def __init__(self, folder: Path | None, name: str, board: Board) -> None:
        safe = re.sub(r"[^A-Za-z0-9.-]", lambda match: f"_{ord(match[0]):02x}", name)
        self.path = folder / f"{safe}.json" if folder else None
        self._board = board
        self._calibration = zlib.crc32(board.calibration) if board.calibration else None

    def load(self) -> Display:
        fresh = Display(0, self._board.default_codes)
        if self.path is None:
            return fresh
        try:
            with self.path.open("rb") as file:
                return self._decode(json.loads(file.read(_LARGEST_FILE))) or fresh
        except (FileNotFoundError, NotADirectoryError):
            return fresh
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            warn(
                f"the state file {self.path} is damaged, unreadable or from a newer ftdi-tlc. "
                "Starting with every LED off, at the default current."
            )
            return fresh

    @contextmanager
    def saving(self, display: Display) -> Iterator[None]:
        """Fails before the block if the folder cannot be written, and saves only if the block ends well."""
        if self.path is None:
            yield
            return
        default = self._board.default_codes
        document = {
            "version": VERSION,
            "part": self._board.part,
            "chips": self._board.chips,
            "on": f"{display.on:x}",
            "blanked": display.blanked,
            "codes": display.codes.hex(),
            "caps": display.caps.hex(),
            "calibration": self._calibration,
            "lowered": display.codes != default and self._board.model.lesser(default, display.codes) != default,
        }
        with storage(self.path.parent, CURE):
            self.path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self.path, json.dumps(document).encode(), CURE):
            yield

    def _decode(self, document: Any) -> Display | None:
        board = self._board
        if document["version"] != VERSION:
            raise ValueError
        if (document["part"], document["chips"]) != (board.part, board.chips):
            _warn_if_lowered(document, "another part or chain length")
            return None
        on, blanked = int(document["on"], 16), document["blanked"]
        codes, caps = board.limited(bytes.fromhex(document["codes"])), bytes.fromhex(document["caps"])
        caps_fit = len(caps) in (0, board.channels * board.model.has_dots)
        if on >> board.channels or not isinstance(blanked, bool) or not caps_fit:
            raise ValueError
        if self._calibration is None:
            # Run from a folder without the board file, a command keeps the calibrated values.
            self._calibration = document["calibration"]
        elif self._calibration != document["calibration"]:
            _warn_if_lowered(document, "the board before this calibration")
            codes = board.default_codes
        return Display(on, codes, blanked, caps)


def _warn_if_lowered(document: Any, former: str) -> None:
    if document["lowered"]:
        warn(f"the lower currents that were set were for {former}. The default applies now; max_current would hold.")
