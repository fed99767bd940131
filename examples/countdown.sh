#!/bin/sh
# Separate commands: the LEDs that stay on do not flicker between them.
set -e
ftdi-tlc set 0-3
for channel in 3 2 1; do
    ftdi-tlc off "$channel"
    sleep 0.2
done
ftdi-tlc flash all 20ms
