#!/usr/bin/env bash
# Checks on Linux that programs written against the release still work: builds its Rust examples,
# and its C program with its own header, against today's library, and runs them.
#
#     tools/released-programs.sh [CARGO BUILD OPTIONS]
#
# After `cargo test`, the option --examples lets it use the library that is already built.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=tools/release.sh
source tools/release.sh

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unpack_release "$work"

cargo build --lib --message-format json-render-diagnostics "$@" >"$work/build.json"
folder=$(dirname "$(grep -o '[^"]*/libmultishift\.a' "$work/build.json")")

for example in "$work"/examples/*.rs; do
    echo "== the release's $(basename "$example")"
    rustc --edition 2024 -C opt-level=1 --extern multishift="$folder/libmultishift.rlib" \
        -L dependency="$folder/deps" "$example" -o "$work/example"
    "$work/example"
done

c=("${CC:-cc}" -std=c99 -O1 -I"$work/include" "$work/examples/host.c")
"${c[@]}" "$folder/libmultishift.a" -lpthread -ldl -lm -o "$work/static"
"${c[@]}" -L"$folder" -Wl,-rpath,"$folder" -lmultishift -lm -o "$work/shared"
for library in static shared; do
    echo "== the release's host.c and header, $library library"
    "$work/$library"
done

# A program that was built against the release may call any of its functions.
grep -v '^ *//' "$work/include/multishift.h" | grep -o '\bmultishift_[a-z0-9_]*(' | tr -d '(' |
    sort -u >"$work/promised"
nm --dynamic --defined-only --format=just-symbols "$folder/libmultishift.so" | sort >"$work/exported"
if comm -23 "$work/promised" "$work/exported" | grep .; then
    echo "$0: the library has lost these functions of the release" >&2
    exit 1
fi
