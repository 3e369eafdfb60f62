#!/bin/sh
# `npm run test:python`: all the checks that need no torch. They leave no cache for prettier to trip on.
set -e
python=${VERK_PYTHON:-python3}
here=$(dirname "$0")
"$python" -m ruff check --no-cache "$here"
"$python" -m ruff format --no-cache --check "$here"
"$python" -m mypy --cache-dir=/dev/null --config-file "$here/pyproject.toml" "$here/src"
"$python" -m pytest -q "$here/tests/light"
