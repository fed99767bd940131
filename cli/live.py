"""What a terminal shows while frames play: their progress, and the simulator's LEDs."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ftdi_tlc import Leds
from ftdi_tlc.leds import Progress

from . import view
from .output import is_terminal

_QUIET_S = 1.0
_REFRESHES_A_SECOND = 20


@contextmanager
def watching(leds: Leds, *, reads_stdin: bool = False) -> Iterator[Progress | None]:
    """Yields the callback for `progress`. Nothing is drawn over lines that someone is typing."""
    if not is_terminal(sys.stderr) or (reads_stdin and is_terminal(sys.stdin)):
        yield None
        return
    from rich import progress
    from rich.console import Console, Group, RenderableType
    from rich.live import Live
    from rich.text import Text

    console, began = Console(stderr=True), time.monotonic()
    count = progress.TextColumn("{task.completed:,.0f} frames")
    bar = progress.Progress(progress.BarColumn(), count, progress.TimeElapsedColumn(), console=console)
    task = bar.add_task("", total=None)

    def picture() -> RenderableType:
        parts: list[RenderableType] = []
        if leds.simulator:
            shares = leds.simulator.brightness(averaged=True)[: 16 * max(1, console.height - 3)]
            parts += map(Text.from_ansi, view.board_rows([view.glow(share) for share in shares], sys.stderr))
        if time.monotonic() - began > _QUIET_S:
            parts.append(bar.get_renderable())
        return Group(*parts)

    with Live(
        console=console,
        get_renderable=picture,
        refresh_per_second=_REFRESHES_A_SECOND if leds.simulator else 2,
        transient=True,
        redirect_stdout=False,
    ):
        console.show_cursor()  # Ctrl-Z or a kill would leave it hidden
        yield lambda played, total: bar.update(task, completed=played, total=total)
