#!/bin/sh
# A bar graph of how full this disk is.
df -P . | awk 'NR == 2 { print $5 }' | ftdi-tlc effect bar 0-13
