#!/bin/sh
# The sweeps of docs/results.md, into the folder given (default: runs/results). Run it again to go on after a stop.
# Further arguments, such as --jobs 1, go to `verk compare`.
set -e
cd "$(dirname "$0")/.."
out=${1:-runs/results}
[ $# = 0 ] || shift

node bin/verk.js compare markov-trap --out "$out/trap" "$@"
node bin/verk.js compare markov --threshold 0.5 --threshold 0.7 --out "$out/markov" "$@"
node bin/verk.js compare maze --steps 60 --set eval.every=10 --vary maxAttempts=2,4 --threshold 0.55 --out "$out/maze" "$@"
node bin/verk.js compare markov-trap --estimators tl,nal,cal --set scale=false --out "$out/unscaled" "$@"
node bin/verk.js compare markov-trap --estimators tl,nal,cal --vary groupSize=10,16 --out "$out/group-size" "$@"
