"""What `ftdi_tlc.open` returns. The heavier commands load their modules only when they are called."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from types import TracebackType
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

from .board import Board
from .chain import Chain
from .channels import Channels, members, name_key
from .errors import UsageError, quoted
from .session import Device, Session
from .settings import StrPath, load_board
from .state import Display

if TYPE_CHECKING:
    from .production.margin import Margin
    from .production.record import Run

Progress: TypeAlias = Callable[[int, int | None], object]


class Leds(Chain):
    """An open chain of chips. It may be shared between threads, whose calls take turns."""

    def __init__(self, session: Session, *, dark_on_close: bool) -> None:
        super().__init__(session)
        self._dark_on_close = dark_on_close

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is None:
            self.close()
            return
        try:
            if self._dark_on_close or isinstance(error, KeyboardInterrupt):
                self._session.darken_if_possible()
        finally:
            self._session.close()

    def close(self) -> None:
        session = self._session
        try:
            if self._dark_on_close and not session.closed:
                with session.turn():
                    session.darken()
        finally:
            session.close()

    def play(
        self,
        frames: StrPath | Iterable[object],
        *,
        format: str | None = None,
        fps: float | str | None = None,
        loop: int | str = 1,
        gamma: float | str = 1,
        brightness: float | str = 1,
        progress: Progress | None = None,
    ) -> int:
        """Plays a file, an open stream, a numpy array or any iterable of frames. Returns their number.

        A frame is channels, as `set` takes them; bytes or an integer array of levels; an array of bools;
        or a Frame, which adds a hold. `progress` gets the number played and, if known, the total.
        """
        from .frames.player import Player
        from .frames.sources import open_source

        with self._alone() as session, ExitStack() as stack:
            player = Player(session, fps=fps, loop=loop, gamma=gamma, brightness=brightness, progress=progress)
            return player.play(open_source(stack, self.board, frames, format))

    def effect(
        self,
        name: str,
        channels: Channels = "all",
        *,
        fps: float | str | None = None,
        loop: int | str = 1,
        gamma: float | str = 1,
        brightness: float | str = 1,
        seed: int = 0,
        values: Iterable[float | str] | None = None,
        scale: tuple[float, float] = (0, 100),
        progress: Progress | None = None,
    ) -> int:
        """Plays chase, bounce, blink, breathe, fill, count, random, or a bar that shows `values` on `scale`."""
        from .frames.effects import bar_source, effect_source
        from .frames.player import Player

        board, name = self.board, name_key(name)
        if not (mask := board.select(channels)):
            raise UsageError("an effect needs at least one channel.")
        if (name == "bar") != (values is not None):
            raise UsageError("the bar needs values, and no other effect takes them.")
        source = effect_source(board, name, mask, seed) if values is None else bar_source(board, mask, values, *scale)
        with self._alone() as session:
            player = Player(session, fps=fps, loop=loop, gamma=gamma, brightness=brightness, progress=progress)
            return player.play(source)

    def test(
        self,
        serial: str,
        *,
        ask: Callable[[str], str | None] | None = None,
        results: StrPath | None = None,
        station: str | None = None,
        operator: str | None = None,
    ) -> "Run":
        """The production test, recorded in `results`. With `ask`, such as input, it adds the operator's steps."""
        from .production.bench import Station

        with self._alone() as session:
            simulated = session.simulator is not None
            return Station(results, station, operator).test(
                self.board, serial, ask, lambda: session, simulated=simulated
            )

    def margin(self) -> "Margin":
        """Counts bit errors at each clock, without changing the display."""
        from .production.margin import find_margin

        with self._alone() as session:
            return find_margin(session)

    def measure(self, meter: Callable[[int], float | None], *, refine: bool = False) -> dict[int, float]:
        """Lights one LED at a time, and returns readings for `calibrate`. `meter` is given the channel.

        A reading of None is left out. The LEDs are uncalibrated unless `refine`, and end dark.
        """
        board, readings = self.board, {}
        with self._alone() as session:
            codes = session.held(board.default_codes if refine else board.uncalibrated_codes)
            session.count_once()
            before = session.display
            session.record(Display(0, before.codes))
            try:
                for channel in members(board.leds):
                    session.link.run(session.loaded(Display(1 << channel, codes)).pins(blank=0))
                    if (reading := meter(channel)) is not None:
                        readings[channel] = reading
            except UsageError:
                session.show(before)  # bad input leaves the LEDs as they were
                raise
            except Exception:
                session.darken_if_possible()
                raise
            session.darken()
        return readings


def open(
    part: str | None = None,
    chips: int | str | None = None,
    *,
    device: Device = None,
    board: Board | StrPath | None = None,
    clock: float | str | None = None,
    trace: StrPath | None = None,
    state_dir: StrPath | None = None,
    on_close: Literal["keep", "dark"] = "keep",
) -> Leds:
    """Claims the dongle, and changes no LED. What is not given comes from FTDI_TLC_* and the board file."""
    if on_close not in ("keep", "dark"):
        raise UsageError(f"on_close is 'keep' or 'dark', not {quoted(on_close)}.")
    session = Session(load_board(board, part=part, chips=chips, clock=clock), device, trace, state_dir)
    return Leds(session, dark_on_close=on_close == "dark")
