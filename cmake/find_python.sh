# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=sh
# Prints the first interpreter that imports GNU Radio, or fails.

IFS=:
for folder in $PATH /usr/bin /usr/local/bin; do
    "$folder/python3" -c 'import sys, gnuradio.gr; print(sys.executable)' 2>/dev/null && exit
done
exit 1
