#!/bin/bash
# Runs several scenarios, each into a folder of its name. All are checked before the first starts,
# and one that fails does not stop the others. Run it again to do only what is missing.
# Usage: scripts/batch.sh OUT SCENARIO... [-- OPTIONS OF run]
# The program is $OVERLAYSIM, or else the overlaysim on the PATH.
set -euo pipefail

usage="usage: $0 OUT SCENARIO... [-- OPTIONS OF run]"
program=${OVERLAYSIM:-overlaysim}
out=${1:?$usage}
shift
scenarios=()
while (($# > 0)) && [[ $1 != -- ]]; do
    scenarios+=("$1")
    shift
done
shift || true
: "${scenarios[0]:?$usage}"

for scenario in "${scenarios[@]}"; do
    "$program" check -- "$scenario" >/dev/null
done

status=0
for scenario in "${scenarios[@]}"; do
    name=$(basename -- "$scenario" .toml)
    "$program" run --out="$out/$name" "$@" -- "$scenario" || status=$?
done
exit "$status"
