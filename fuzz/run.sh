#!/usr/bin/env bash
# Fuzzes each target, or those that are named, for SECONDS each. Usage: fuzz/run.sh [SECONDS [TARGET...]]
set -euo pipefail
cd "$(dirname "$0")/.."
seconds=${1:-300}
targets=("${@:2}")
((${#targets[@]})) || targets=(text_model binary_model gguf pattern chat corpus encoder)

export CARGO_PROFILE_RELEASE_LTO=off CARGO_PROFILE_RELEASE_STRIP=none
for target in "${targets[@]}"; do
  inputs=$PWD/target/fuzz/inputs/$target
  mkdir -p "$inputs"
  FUZZ_TARGET=$target FUZZ_INPUTS=$inputs cargo +nightly fuzz run --features link --codegen-units 16 \
    --target-dir target/fuzz fuzz "$inputs" -- -max_total_time="$seconds" -timeout=120 -rss_limit_mb=4096 \
    -artifact_prefix="$PWD/target/fuzz/$target-"
done
