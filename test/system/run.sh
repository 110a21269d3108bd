#!/bin/bash
# Usage: run.sh [LANE...]
# Runs these lanes of the system tests side by side, or all three. Each is a project of vitest.config.ts.
set -uo pipefail
cd "$(dirname "$0")/../.."

[ $# -gt 0 ] || set -- host guests background

# The background lane takes the CPU time that the others leave.
run() { nice -n "$([ "$1" = background ] && echo 10 || echo 0)" node_modules/.bin/vitest run --project "$1"; }

logs=$(mktemp -d)
trap 'rm -r "$logs"' EXIT
declare -A pids
for lane in "${@:2}"; do
  run "$lane" > "$logs/$lane" 2>&1 &
  pids[$lane]=$!
done

status=0
run "$1" || status=1
for lane in "${@:2}"; do
  wait "${pids[$lane]}" || status=1
  cat "$logs/$lane"
done
exit $status
