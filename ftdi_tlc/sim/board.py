"""The virtual board: the wires between the dongle's pins and the chips, what is wrong, and the light."""

import random
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from .chips import ChipChain, ones
from .tlc5922_3 import Tlc5922Chain
from .tlc5926_7 import Tlc5926Chain

MODELS: Mapping[str, type[ChipChain]] = {
    "tlc5922": Tlc5922Chain,
    "tlc5923": Tlc5922Chain,
    "tlc5926": Tlc5926Chain,
    "tlc5927": Tlc5926Chain,
}
DEFAULT_WIRING: Mapping[str, int | None] = {"latch": 3, "mode": 4, "blank": 5, "xerr": 6, "sout": True}
HISTORY_LENGTH = 100_000


@dataclass
class Damage:
    open: set[int] = field(default_factory=set)
    shorted: set[int] = field(default_factory=set)
    hot: set[int] = field(default_factory=set)
    stuck: dict[str, int] = field(default_factory=dict)
    no_supply: bool = False
    chips: int | None = None
    part: str | None = None
    fastest_hz: float | None = None


class VirtualBoard:
    def __init__(
        self, part: str, chips: int, unused: Iterable[int], wiring: Mapping[str, int | None], seed: int | None
    ) -> None:
        self.declared = part, chips
        self.unused = set(unused)
        self.wiring = {**DEFAULT_WIRING, **wiring}
        self.rng = random.Random(seed)
        self.broken_rules: dict[str, None] = {}
        self.history: deque[tuple[float, int, tuple[float, ...]]] = deque(maxlen=HISTORY_LENGTH)
        self.pins = 0xFF
        self.damage = Damage()
        self.chips = self._fit(part, chips)
        self.apply(self.damage, 0)

    def _fit(self, part: str, chips: int) -> ChipChain:
        return MODELS[part](part, chips, self.rng, self.broken_rules.setdefault)

    def apply(self, damage: Damage, now: float) -> None:
        self.damage = damage
        fitted = damage.part or self.declared[0], damage.chips or self.declared[1]
        if fitted != (self.chips.part, self.chips.chips):
            self.chips = self._fit(*fitted)
        chips, every = self.chips, ones(self.chips.width)
        chips.open = every if damage.no_supply else sum(1 << n for n in damage.open | self.unused) & every
        chips.shorted = sum(1 << n for n in damage.shorted) & every
        chips.hot = sum(0xFFFF << 16 * chip for chip in damage.hot) & every
        self.drive(now, self.pins)

    @property
    def glowing(self) -> int:
        return self.chips.sinking & ~(self.chips.open | self.chips.shorted)

    def drive(self, now: float, pins: int) -> None:
        self.pins = pins
        places = {"sclk": 0, "sin": 1} | {line: self.wiring[line] for line in ("latch", "mode", "blank")}
        levels = {line: 1 if pin is None else pins >> pin & 1 for line, pin in places.items()}
        self.chips.set_lines(now, {line: self.damage.stuck.get(line, level) for line, level in levels.items()})
        self.note_light(now)

    def clock(self, start: float, period: float, bits: int, count: int) -> int:
        stuck = self.damage.stuck
        self.pins = self.pins & ~2 | (bits & 1) << 1
        if "sin" in stuck:
            bits = ones(count) * stuck["sin"]
        if self.damage.fastest_hz and 1e9 / period > self.damage.fastest_hz + 1:
            bits ^= self.rng.getrandbits(count) & self.rng.getrandbits(count) & self.rng.getrandbits(count)
        seen = ones(count) * self.chips.sout if "sclk" in stuck else self.chips.clock(start, period, bits, count)
        if self.chips.lines["latch"]:
            self.note_light(start + count * period)
        return ones(count) * self._sout() if "sout" in stuck or not self.wiring["sout"] else seen

    def read(self, now: float) -> int:
        """The pins that the board drives. The dongle pulls the others up."""
        pins = 0xFF & ~4 | self._sout() << 2
        if (xerr := self.wiring["xerr"]) is not None and not self.damage.stuck.get("xerr", self.chips.xerr(now)):
            pins &= ~(1 << xerr)
        return pins

    def _sout(self) -> int:
        return self.damage.stuck.get("sout", self.chips.sout) if self.wiring["sout"] else 1

    def note_light(self, now: float) -> None:
        glowing = self.glowing
        light = glowing, self.chips.shares if glowing else ()
        if not self.history or self.history[-1][1:] != light:
            self.history.append((now, *light))
