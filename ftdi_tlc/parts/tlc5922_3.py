"""TLC5922 and TLC5923, after TI's data sheets: revision B of each. For the TLC5923 that is the 2013 one."""

from collections.abc import Callable, Sequence
from types import MappingProxyType

from ..mpsse.program import Program
from .base import (
    OUTPUTS,
    Detection,
    Outputs,
    Package,
    Part,
    Signals,
    chips_named,
    lost_data,
    pattern_bytes,
    read_register,
)

V_IREF = 1.24
DC_MAX = 127
DC_BITS = 7
DC_BYTES = DC_BITS * OUTPUTS // 8
T_PD_DOT_NS = 1_000  # XLAT to a new dot-corrected current
T_LOD_NS = 1_510  # tpd2 + 15 td + tpd4: BLANK low to a valid flag on OUT15
XERR_RISE_NS = 20_000  # assumed: the open-drain line rises through its pull-up

_DAP_SIGNALS = {"GND": 1, "BLANK": 2, "XLAT": 3, "SCLK": 4, "SIN": 5, "SOUT": 28, "XERR": 29, "MODE": 30}
_DAP_OUTPUTS = (7, 8, 10, 11, 12, 13, 15, 16, 17, 18, 20, 21, 22, 23, 25, 26)
_RHB_SIGNALS = {"GND": 29, "BLANK": 30, "XLAT": 31, "SCLK": 32, "SIN": 1, "SOUT": 24, "XERR": 25, "MODE": 26}
_RHB_OUTPUTS = (3, 4, 6, 7, 8, 9, 11, 12, 13, 14, 16, 17, 18, 19, 21, 22)
_DOT_DIGITS = [f"{dot:0{DC_BITS}b}" for dot in range(DC_MAX + 1)]


def dot_bytes(dots: bytes) -> bytes:
    """Figure 7: seven bits a channel, the last channel first, its most significant bit first."""
    digits = "".join(map(_DOT_DIGITS.__getitem__, reversed(dots)))
    return int(digits, 2).to_bytes(len(digits) // 8, "big")


def load_dots(program: Program, packed: bytes) -> None:
    """Needs MODE high. The latch is transparent, so SCLK and SIN stay still while XLAT is high."""
    program.shift(packed).pins(latch=1).pins(latch=0)


def read_overtemperature(program: Program) -> int:
    """Table 3: with BLANK high, XERR reports only TEF. Returns the pins' place in the reply."""
    return program.pins(blank=1).wait(XERR_RISE_NS).hold(T_LOD_NS).read_pins()


class _DotCorrected(Part):
    family = "TLC5922/3"
    channels_per_code = 1
    shares = MappingProxyType({dot: dot / DC_MAX for dot in range(DC_MAX + 1)})
    full_scale_volts = 40 * V_IREF
    lowest_resistor = 600
    rated_amps = (0.0, 0.080)
    vih_ratio = 0.8

    def clock_limit(self, chips: int) -> tuple[int, str]:
        if chips == 1:
            return 30_000_000, "SCLK pulses must last 16 ns"
        return 15_000_000, "SOUT's 30 ns delay and the next chip's 10 ns set-up time must fit in a period"

    def headroom_volts(self, amps: float) -> float:
        return 1.0

    def write(self, program: Program, wanted: Outputs, believed: Outputs) -> None:
        chips = self.chips_in(wanted.codes)
        if not program.blanked:
            # The on/off register may be random. With zero current on every unwanted channel, neither
            # latch below can light an LED or give one a current that was not asked for.
            flags = f"{wanted.on:0{len(wanted.codes)}b}"[::-1]
            only_wanted = bytes(dot * (flag == "1") for dot, flag in zip(wanted.codes, flags, strict=True))
            self._write_dots(program, only_wanted)
        self.load(program, pattern_bytes(wanted.on, chips))
        self._write_dots(program, wanted.codes)

    def _write_dots(self, program: Program, dots: bytes) -> None:
        load_dots(program.pins(mode=1), dot_bytes(dots))
        program.pins(mode=0).hold(T_PD_DOT_NS)

    def _start_dark(self, program: Program, dots: bytes) -> None:
        dark = Outputs(0, dots)
        self.write(program.pins(blank=1), dark, dark)


class Tlc5922(_DotCorrected):
    name = "TLC5922"
    signals = Signals("SCLK", "SIN", "SOUT", "XLAT", "BLANK", "MODE")
    packages = MappingProxyType({"DAP": Package(_DAP_SIGNALS, _DAP_OUTPUTS, 1000 / 31.4)})
    ambient_range = (-20, 85)

    def supply_amps(self, resistor: float) -> float:
        return 0.025 if resistor >= 1300 else 0.065

    def latch(self, program: Program) -> None:
        """On/off data is latched with BLANK high."""
        if program.blanked:
            super().latch(program)
        else:
            program.pins(blank=1).pins(latch=1).pins(latch=0, blank=0)

    def detect(self, program: Program, groups: Sequence[int], codes: bytes) -> Callable[[bytes], Detection]:
        """Detects no LED. It does tell a TLC5923, whose latch overwrites the shift register."""
        chips = self.chips_in(codes)
        self._start_dark(program, bytes(len(codes)))
        marked = sum(1 << OUTPUTS * chip for chip in range(chips))
        self.load(program, pattern_bytes(marked, chips))
        kept = read_register(program, bytes(2 * chips))
        self.latch(program)

        def decode(reply: bytes) -> Detection:
            value = kept(reply)
            if value is None:
                return lost_data(self.signals)
            if value != marked:
                where = chips_named(value ^ marked, chips)
                return Detection(failure=f"a latch overwrote the shift register of {where}: a TLC5923 is fitted")
            return Detection()

        return decode


class Tlc5923(_DotCorrected):
    name = "TLC5923"
    signals = Signals("SCLK", "SIN", "SOUT", "XLAT", "BLANK", "MODE", "XERR")
    packages = MappingProxyType(
        {
            "DAP": Package(_DAP_SIGNALS, _DAP_OUTPUTS, 1000 / 42.54, 1000 / 22.56),
            "RHB": Package(_RHB_SIGNALS, _RHB_OUTPUTS, 1000 / 27.86),
        }
    )
    ambient_range = (-40, 85)
    fault_kind = "open"

    def supply_amps(self, resistor: float) -> float:
        return 0.032 if resistor >= 1300 else 0.065

    def detect(self, program: Program, groups: Sequence[int], codes: bytes) -> Callable[[bytes], Detection]:
        """Figure 13. Every latch replaces the shifted pattern with the LOD flags, so it is shifted anew."""
        chips = self.chips_in(codes)
        # A channel with no current cannot be judged, so those get the smallest step.
        self._start_dark(program, codes.replace(b"\0", b"\1"))
        reads = []
        for group in groups:
            pattern = pattern_bytes(group, chips)
            self.load(program, pattern)
            lit_pins = program.shift(pattern).pins(blank=0).hold(T_LOD_NS).read_pins()
            program.pins(latch=1).pins(latch=0).pins(blank=1)
            lit_flags = read_register(program, pattern)
            self.latch(program.hold(T_LOD_NS))
            blanked_flags = read_register(program, bytes(2 * chips))
            self.latch(program)
            reads.append((group, lit_pins, lit_flags, blanked_flags))
        dark_pins = read_overtemperature(program)
        xerr = program.wiring.xerr

        def decode(reply: bytes) -> Detection:
            flagged, xerr_dead = 0, False
            for group, lit_pins, lit_flags, blanked_flags in reads:
                lit, blanked = lit_flags(reply), blanked_flags(reply)
                if lit is None or blanked is None:
                    return lost_data(self.signals)
                if failure := self._implausible(group, lit, blanked, chips):
                    return Detection(failure=failure)
                flagged |= lit
                xerr_dead |= bool(lit and xerr is not None and reply[lit_pins] >> xerr & 1)
            xerr_low = None if xerr is None or xerr_dead else not reply[dark_pins] >> xerr & 1
            return Detection(flagged, None, xerr_low, xerr_dead)

        return decode

    def _implausible(self, group: int, lit: int, blanked: int, chips: int) -> str | None:
        """Tables 3 and 4: a channel that is off or blanked never reads as open."""
        if lit & ~group:
            where = chips_named(lit & ~group, chips)
            return f"channels of {where} that are off read as open: noise on XLAT or SCLK, or a bad chip"
        if not blanked:
            return None
        where = chips_named(blanked, chips)
        words = ((blanked >> shift & 0xFFFF, group >> shift & 0xFFFF) for shift in range(0, OUTPUTS * chips, OUTPUTS))
        if all(read in (0, sent) for read, sent in words):
            return f"the latch loads no flags in {where}: XLAT is stuck or broken, or a TLC5922 is fitted"
        return f"the outputs of {where} stay on while blanked: BLANK is stuck low or broken"
