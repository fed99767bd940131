"""Sends SOS on channel 0 from a generator, with a hold for each frame."""

import ftdi_tlc

DOT_SECONDS = 0.04


def frames(code):
    for symbol in code:
        if symbol != " ":
            yield ftdi_tlc.Frame([0], hold=DOT_SECONDS * (3 if symbol == "-" else 1))
        yield ftdi_tlc.Frame("none", hold=DOT_SECONDS * (2 if symbol == " " else 1))


with ftdi_tlc.open() as leds:
    print(leds.play(frames("... --- ...")), "frames played")
