#!/bin/sh
# The text-to-SQL figures of docs/results.md, into the folder given (default: runs/results). Run it again to go on after a stop.
# It needs `verk setup native`. Set PRECISION=float32 on a CPU without bfloat16 instructions.
set -e
out=${1:-runs/results}
mkdir -p "$out"
out=$(cd "$out" && pwd)
cd "$(dirname "$0")/../examples/sql"

verk() { node ../../bin/verk.js "$@"; }
compare() { verk compare verk.toml --seeds 3 --jobs 2 --set threads=1 --set "precision=${PRECISION:-bfloat16}" "$@"; }

verk eval verk.toml --max-tokens 96 --out "$out/sql-untrained"
compare --estimators tl,cal,al --out "$out/sql"
# With one attempt, twice the problems give at least as many examples and samples as two attempts do.
compare --estimators tl --set maxAttempts=1 --set eval.maxAttempts=2 --set problemsPerStep=16 --set warmStart.batchSize=16 \
  --vary env.pasteValues=false,true --out "$out/sql-single"

for tables in 1 2 4 8; do
  size="--set tables=$tables --problems 100"
  verk eval --model "$out/sql/runs/al_seed-0" $size --out "$out/sql-retry-$tables"
  verk eval --model "$out/sql-single/runs/tl_env.pasteValues=true_seed-0" $size --attempts 1 --out "$out/sql-pasted-$tables"
done
