# shellcheck shell=bash
# Usage: require_go TOOL VERSION
# Ends the script with a remedy when TOOL cannot be built because there is no Go.
require_go() {
  command -v go > /dev/null && return
  echo "setup: $1 needs Go $2 or later on PATH; Debian's golang-go is too old, so install it from https://go.dev/dl/" >&2
  exit 1
}
