#!/usr/bin/env bash
# `npm run test:full`: all the tests that CI runs after `npm test`. CONTRIBUTING.md says what they need.
set -euo pipefail

scripts() {
  for script in "$@"; do
    echo "== [${SECONDS}s] $script"
    npm run "$script"
  done
}

npm run suite -- slow

# Each of these keeps about one core busy, so they go in two lanes.
log=$(mktemp)
scripts test:deploy test:install-git test:python-tasks test:openapi test:tensorboard test:tinker-sdk test:torch > "$log" 2>&1 &
lane=$!
trap 'wait "$lane" || true; cat "$log"; rm -f "$log"' EXIT
scripts lint:python test:python test:browser test:native test:reference test:openai
wait "$lane"
