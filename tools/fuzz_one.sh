#!/usr/bin/env bash
# fuzz_one.sh SECONDS NAME: one libFuzzer run, whose corpus and findings stay in build/fuzz/runs.
set -euo pipefail
seconds=$1 name=$2 build=$PWD/build
folder=$build/fuzz/runs/$name

if [ ! -x "$build/fuzz/tests/fuzz_$name" ]; then
    echo "error: there is no target '$name'; see tests/fuzz" >&2
    exit 2
fi
mkdir -p "$folder/corpus"
cd "$folder"
"$build/tests/fuzz_$name" --seeds corpus
if "$build/fuzz/tests/fuzz_$name" -max_total_time="$seconds" -timeout=20 corpus >log 2>&1; then
    echo "$name: $(tail -n 1 log)"
else
    tail -n 40 log
    echo "$name: failed; the input and the log are in $folder"
    exit 1
fi
