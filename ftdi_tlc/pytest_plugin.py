"""The pytest fixture `tlc_chain`. It opens nothing, and imports nothing heavy, unless a test asks for it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from .leds import Leds


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ftdi-tlc")
    group.addoption("--tlc-device", help="the dongle for tests that use tlc_chain: an id, 'auto' or 'sim'")
    group.addoption("--tlc-board", help="their board file; default FTDI_TLC_BOARD or ./ftdi-tlc.toml")


@pytest.fixture
def tlc_chain(request: pytest.FixtureRequest) -> "Iterator[Leds]":
    """The open chain, dark before and after the test. Without --tlc-device the test is skipped."""
    device = request.config.getoption("--tlc-device")
    if not device:
        pytest.skip("needs a board: give --tlc-device")
    from . import leds

    board = request.config.getoption("--tlc-board")
    with leds.open(device=None if device == "auto" else device, board=board, on_close="dark") as chain:
        chain.set("none")
        yield chain
