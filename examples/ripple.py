"""Plays a travelling wave from a numpy array: a row for each frame, and a column for each channel."""

import numpy as np

import ftdi_tlc

FRAMES = 50

with ftdi_tlc.open(on_close="dark") as leds:
    phase = np.arange(FRAMES)[:, np.newaxis] / FRAMES - np.arange(leds.board.channels) / 16
    levels = np.round(127.5 + 127.5 * np.sin(2 * np.pi * phase)).astype(np.uint8)
    print(leds.play(levels, fps=50, gamma=2.2), "frames played")
