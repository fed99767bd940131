"""The production test, the database of its runs, and the reports made from that."""
