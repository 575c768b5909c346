#!/bin/sh
# Stands in for Flink's sql-client.sh: it returns once an unbounded job is running, and leaves that job detached.
exec node "$(dirname "$(readlink -f "$0")")/flinkts.js" sql --detach-unbounded "$@"
