#!/bin/sh
# Trains SmolLM2-135M with LoRA on small sums, through the Worker's MATH verifier. Arguments go to `verk train`.
# It needs `npm install`, Python and a C++ compiler.
set -e
cd "$(dirname "$0")/.."
node bin/verk.js setup native
node scripts/make-arithmetic.js data/arithmetic
node bin/verk.js train arithmetic \
  --set data.train=data/arithmetic/train.jsonl --set data.test=data/arithmetic/test.jsonl "$@"
