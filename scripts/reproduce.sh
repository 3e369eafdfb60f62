#!/bin/sh
# The sweeps of docs/results.md, into the folder given (default: runs/results). Run it again to go on after a stop.
# Further arguments, such as --jobs 1, go to `verk compare`.
set -e
cd "$(dirname "$0")/.."
out=${1:-runs/results}
[ $# = 0 ] || shift

compare() { node bin/verk.js compare "$@"; }

compare guess --estimators tl,cal,al --control --out "$out/guess" "$@"
compare mastermind --estimators tl,cal,al --control --threshold 0.3 --out "$out/mastermind" "$@"
compare guess --estimators tl,cal,al --set seed=10 --out "$out/guess-fresh" "$@"
compare guess --estimators al --set seed=10 --vary overlap=false,true --out "$out/overlap" "$@"
compare guess --estimators al --set seed=10 --vary valueFeatures=hidden,tokens --out "$out/guess-features" "$@"
compare mastermind --estimators al --set seed=10 --seeds 3 --vary valueFeatures=hidden,tokens --out "$out/mastermind-features" "$@"
compare maze --estimators tl,nal,cal --control --out "$out/maze" "$@"
compare markov-trap --estimators tl,nal,cal,cal-exact,al --out "$out/trap" "$@"
compare markov --estimators tl,nal,cal,cal-exact,al --threshold 0.5 --out "$out/markov" "$@"
compare markov-trap --estimators tl,nal,cal --vary scale=true,false --out "$out/trap-scale" "$@"
compare markov-trap --estimators tl,nal,cal --vary groupSize=10,16 --out "$out/trap-group" "$@"
