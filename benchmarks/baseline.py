"""What one would write without ftdi-tlc: pyftdi's SpiController, with its chip select as the latch."""

from contextlib import contextmanager

from pyftdi.spi import SpiController

MODE, BLANK = 0x10, 0x20


@contextmanager
def spi_port(dongle, hz, *, dots):
    """`dongle` is a URL or a USB device. The board stays blanked, since nothing here has set its currents."""
    spi = SpiController(cs_count=1)
    spi.configure(dongle, direction=MODE | BLANK, initial=BLANK | MODE * dots)
    try:
        yield spi.get_port(cs=0, freq=hz, mode=0)
    finally:
        spi.close()
