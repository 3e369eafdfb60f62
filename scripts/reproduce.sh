#!/bin/sh
# The sweeps of docs/results.md, into the folder given (default: runs/results). Run it again to go on after a stop.
# Further arguments, such as --jobs 1, go to `verk compare`.
set -e
cd "$(dirname "$0")/.."
out=${1:-runs/results}
[ $# = 0 ] || shift

compare() { node bin/verk.js compare "$@"; }
maze() { compare maze --steps 60 --set eval.every=10 --threshold 0.55 "$@"; }

compare markov-trap --out "$out/trap" "$@"
compare markov --threshold 0.5 --threshold 0.7 --out "$out/markov" "$@"
maze --vary maxAttempts=2,4 --out "$out/maze" "$@"
compare markov-trap --estimators tl,nal,cal --vary scale=true,false --out "$out/trap-scale" "$@"
compare markov-trap --estimators tl,nal,cal --vary groupSize=10,16 --out "$out/trap-group" "$@"
maze --estimators tl,nal,cal --vary scale=true,false --out "$out/maze-scale" "$@"
maze --estimators tl,nal,cal --vary groupSize=10,16 --out "$out/maze-group" "$@"
