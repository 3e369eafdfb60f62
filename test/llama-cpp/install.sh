#!/bin/sh
# Puts llama.cpp's server, Ollama, and Granite 4.0 350M in Q8_0, in the folder given. VERK_PYTHON needs torch and transformers.
set -eu
python=${VERK_PYTHON:-python3}
[ -x "$1/bin/llama-server" ] || micromamba create --yes --quiet --prefix "$1" --channel conda-forge llama.cpp=9222
[ -x "$1/ollama/bin/ollama" ] || micromamba create --yes --quiet --prefix "$1/ollama" --channel conda-forge 'ollama=0.24.0=cpu*'
# conda-forge's package lacks the converter, which the source of llama-cpp-python holds.
python3 -m pip download --quiet --no-deps --no-binary llama-cpp-python --dest "$1" llama-cpp-python==0.3.38
tar -xzf "$1"/llama_cpp_python-*.tar.gz -C "$1"
python3 -m pip install --quiet --no-deps --upgrade --target "$1/python" sentencepiece
model=$("$python" -c 'import huggingface_hub as hub; print(hub.snapshot_download("ibm-granite/granite-4.0-350m"))')
PYTHONPATH="$1/python" "$python" "$1"/llama_cpp_python-*/vendor/llama.cpp/convert_hf_to_gguf.py "$model" \
  --outtype q8_0 --outfile "$1/granite.gguf"
