"""Lights three LEDs. The part and the dongle come from FTDI_TLC_* or ./ftdi-tlc.toml."""

import ftdi_tlc

with ftdi_tlc.open() as leds:
    leds.set([0, 5])
    leds.on([7])
    print(leds.scan(), "with these on:", leds.status().on)
