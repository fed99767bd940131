"""Drive and test TLC5922, TLC5923, TLC5926 and TLC5927 LED boards through an FT232H.

    with ftdi_tlc.open(part="tlc5923", chips=4) as leds:
        leds.set([0, 5])

The names in `__all__` and those of `ftdi_tlc.sim` are the whole public interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import (
    BoardError,
    DongleAccessError,
    DongleBusyError,
    DongleError,
    DongleLostError,
    DongleNotFoundError,
    FtdiTlcError,
    FtdiTlcWarning,
    StorageError,
    UnsupportedError,
    UsageError,
)
from .version import __version__

if TYPE_CHECKING:
    from .board import Board
    from .calibration import Calibration, calibrate
    from .chain import Status
    from .checkup import Checkup, devices, doctor, scan
    from .connections import Wiring, udev, wiring
    from .faults import Fault, FaultReport
    from .frames.block import Frame
    from .leds import Leds, open
    from .mpsse.discovery import DongleInfo
    from .production.bench import Bench
    from .production.margin import Margin
    from .production.record import Run
    from .production.reports import Report, report
    from .settings import load_board
    from .sums import Design, design
    from .survey import Scan

__all__ = [
    "Bench", "Board", "BoardError", "Calibration", "Checkup", "Design", "DongleAccessError", "DongleBusyError",
    "DongleError", "DongleInfo", "DongleLostError", "DongleNotFoundError", "Fault", "FaultReport", "Frame",
    "FtdiTlcError", "FtdiTlcWarning", "Leds", "Margin", "Report", "Run", "Scan", "Status", "StorageError",
    "UnsupportedError", "UsageError", "Wiring", "__version__", "calibrate", "design", "devices", "doctor",
    "load_board", "open", "report", "scan", "udev", "wiring",
]  # fmt: skip

# Each module loads at its first use, so that a one-shot command or a pytest run pays only for what it needs.
_HOMES = {
    "board": ("Board",),
    "calibration": ("Calibration", "calibrate"),
    "chain": ("Status",),
    "checkup": ("Checkup", "devices", "doctor", "scan"),
    "connections": ("Wiring", "udev", "wiring"),
    "faults": ("Fault", "FaultReport"),
    "frames.block": ("Frame",),
    "leds": ("Leds", "open"),
    "mpsse.discovery": ("DongleInfo",),
    "production.bench": ("Bench",),
    "production.margin": ("Margin",),
    "production.record": ("Run",),
    "production.reports": ("Report", "report"),
    "settings": ("load_board",),
    "sums": ("Design", "design"),
    "survey": ("Scan",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f".{home}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
