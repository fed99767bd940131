"""A board's own tests. Run them with: pytest examples/pytest_bench.py --tlc-device auto"""


def test_the_chain_is_whole(tlc_chain):
    assert tlc_chain.scan().chips == tlc_chain.board.chips


def test_no_led_is_flagged(tlc_chain):
    report = tlc_chain.faults()
    assert report.ok, str(report)
