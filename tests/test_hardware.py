"""For a good board on a real dongle: pytest -m hardware --tlc-device auto --tlc-board ftdi-tlc.toml

These light the LEDs, within the board file's max_current.
"""

from dataclasses import replace

import pytest

import ftdi_tlc
from ftdi_tlc.pytest_plugin import chosen_device

pytestmark = pytest.mark.hardware


@pytest.fixture
def settings(request):
    return {"board": request.config.getoption("--tlc-board"), "device": chosen_device(request.config)}


@pytest.fixture
def detecting(tlc_chain):
    if tlc_chain.board.part == "tlc5922":
        pytest.skip("the TLC5922 detects nothing")
    return tlc_chain


def test_doctor_is_content_and_a_pin_command_takes_what_is_assumed(settings):
    checks = ftdi_tlc.doctor(**settings).checks
    assert [check for check in checks if check.outcome in ("warning", "failed")] == []


def test_the_chain_has_its_length_while_lit(tlc_chain):
    tlc_chain.set([0])
    assert tlc_chain.scan().chips == tlc_chain.board.chips


def test_the_default_clock_is_clean(tlc_chain):
    assert tlc_chain.margin().max_clock_hz >= tlc_chain.board.clock_hz


def test_the_display_outlives_the_program(settings):
    with ftdi_tlc.open(**settings) as leds:
        leds.set([1])
    with ftdi_tlc.open(**settings, on_close="dark") as leds:
        leds.on([2])
        assert (leds.status().on, leds.scan().chips) == ([1, 2], leds.board.chips)


def test_a_good_board_never_shows_a_fault(detecting):
    assert [str(report) for report in (detecting.faults() for _ in range(50)) if not report.ok] == []


def test_playing_leaves_the_chips_in_a_state_to_be_read(detecting):
    detecting.effect("breathe", [0], fps=300)
    detecting.effect("chase", fps=1000, brightness="30%")
    assert detecting.faults().ok


def test_the_production_test(settings, tmp_path):
    board = replace(ftdi_tlc.load_board(settings["board"]), serial_pattern=None)
    with ftdi_tlc.Bench(board, device=settings["device"], results=tmp_path / "results.db") as bench:
        assert bench.test("self-test").verdict == ("incomplete" if board.part == "tlc5922" else "pass")
