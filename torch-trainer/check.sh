#!/bin/sh
# `npm run test:torch`, and with `--heavy` the heavy suite. The tests of the Python process use a GPU if there is one.
set -e
python=${VERK_PYTHON:-python3}
here=$(dirname "$0")
# uv installs no bytecode, and without it each of the many starts of PyTorch takes three times as long.
export PYTHONDONTWRITEBYTECODE='' PYTHONPYCACHEPREFIX="${XDG_CACHE_HOME:-$HOME/.cache}/verk-ci/bytecode"
"$python" -m ruff format --no-cache --check "$here"
"$python" -m mypy --cache-dir=/dev/null --config-file "$here/pyproject.toml" "$here/serve.py" "$here/verk_torch"
"$python" -m pytest -q "$here/tests" "$@"
npm run suite -- "torch${1:+-heavy}"
