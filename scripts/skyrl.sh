#!/bin/sh
# Installs SkyRL, and starts its Tinker server with the JAX backend. Needs uv: https://docs.astral.sh/uv/
#   sh scripts/skyrl.sh MODEL [DEVICES]   a model's name or folder, sharded over that many GPUs (default: all of them)
#   sh scripts/skyrl.sh --install         installs, and starts nothing
# SKYRL_PORT (8000), SKYRL_STATE (./skyrl-state, which holds the runs' weights), SKYRL_MAX_RANK (32), and for each device
# the rows in a pass, SKYRL_TRAIN_ROWS (4), and in a round of sampling, SKYRL_SAMPLE_ROWS (32).
set -eu
model=${1:?give a model, or --install}
[ ! -d "$model" ] || model=$(cd "$model" && pwd)
project=${VERK_CACHE_DIR:-${XDG_CACHE_HOME:-$HOME/.cache}/verk}/skyrl-0.4.0
gpus=$(nvidia-smi -L 2> /dev/null | wc -l)
if [ "$gpus" -gt 0 ]; then devices=${2:-$gpus} extras=jax,gpu; else devices=${2:-1} extras=jax; fi

# SkyRL starts its engine with its own `uv run` command line and these two extras, so they have to be a project's.
if [ ! -f "$project/installed-jax-0.11-$extras" ]; then
  mkdir -p "$project"
  cat > "$project/pyproject.toml" << END
[project]
name = "verk-skyrl"
version = "0"
requires-python = "==3.12.*"
optional-dependencies = { tinker = ["skyrl[tinker]==0.4.0"], jax = ["skyrl[$extras]==0.4.0"] }

[tool.uv]
# flax 0.12.12 imports a private name that jax 0.12.2 lacks.
constraint-dependencies = ["jax<0.12", "flax<=0.12.12"]
END
  uv sync --project "$project" --extra tinker --extra jax
  touch "$project/installed-jax-0.11-$extras"
fi
[ "$model" != --install ] || exit 0

mkdir -p "${SKYRL_STATE:=skyrl-state}"
state=$(cd "$SKYRL_STATE" && pwd)
[ "$gpus" -gt 0 ] || export XLA_FLAGS="--xla_force_host_platform_device_count=$devices"
export HF_HUB_DISABLE_TELEMETRY=1 JAX_COMPILATION_CACHE_DIR="${JAX_COMPILATION_CACHE_DIR:-$project/compiled}"
# One adapter is the base model's own, a run takes two, and the rest let it be evaluated and served meanwhile.
config=$(printf '{"max_lora_adapters":%d,"max_lora_rank":%d,"fully_sharded_data_parallel_size":%d,' \
  "${SKYRL_ADAPTERS:-5}" "${SKYRL_MAX_RANK:-32}" "$devices"
printf '"train_micro_batch_size":%d,"sample_max_num_sequences":%d}' \
  $((devices * ${SKYRL_TRAIN_ROWS:-4})) $((devices * ${SKYRL_SAMPLE_ROWS:-32})))
cd "$project"
# It checks no key, so it listens on loopback alone.
exec uv run --no-sync --extra tinker --extra jax -m skyrl.tinker.api --base-model "$model" --backend jax \
  --host 127.0.0.1 --port "${SKYRL_PORT:-8000}" --database-url "sqlite:///$state/tinker.db" \
  --checkpoints-base "$state/checkpoints" --backend-config "$config"
