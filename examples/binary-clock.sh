#!/bin/sh
# A pipe: each line shows as it arrives. Shows the seconds in binary, for as many as the argument says.
for _ in $(seq "${1:-2}"); do
    printf '0x%x\n' $(($(date +%s) % 60))
    sleep 1
done | ftdi-tlc play -
