#!/bin/bash
# Fetches the libraries with which the tests draw the dashboards.
exec "$(dirname "$0")/../ship/grafana-ui.sh" > /dev/null
