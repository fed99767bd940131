"""An OpenHTF plug and phase. Needs the openhtf extra. Run it with a serial number as its argument."""

import sys

import openhtf as htf
from openhtf.output.callbacks import console_summary
from openhtf.plugs import BasePlug

import ftdi_tlc


class LedBenchPlug(BasePlug):
    def __init__(self):
        self.bench = ftdi_tlc.Bench()

    def tearDown(self):
        self.bench.close()


@htf.plug(leds=LedBenchPlug)
@htf.measures(htf.Measurement("verdict").equals("pass"), htf.Measurement("faults"))
def led_test(test, leds):
    run = leds.bench.test(test.test_record.dut_id)
    if run.verdict == "error":
        # An exception is OpenHTF's ERROR, which blames the station and not the board.
        raise ftdi_tlc.DongleError(run.steps[-1].detail)
    test.measurements.verdict = run.verdict
    test.measurements.faults = [fault.message for fault in run.faults]


if __name__ == "__main__":
    station = htf.Test(led_test)
    station.add_output_callbacks(console_summary.ConsoleSummary())
    sys.exit(0 if station.execute(test_start=lambda: sys.argv[1]) else 1)
