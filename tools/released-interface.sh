#!/usr/bin/env bash
# Fails if the public Rust interface has lost or changed anything that the release had, whatever
# the version number says. cargo-semver-checks does the work, and is built once into the cache.
#
#     tools/released-interface.sh
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=tools/debian.sh
source tools/debian.sh
# shellcheck source=tools/release.sh
source tools/release.sh

# It must know the format of this compiler's rustdoc output. This one needs Rust 1.93 or later.
version=0.51.0
root=$cache/semver-checks-$version
if [[ ! -x $root/bin/cargo-semver-checks ]]; then
    # Its manifest optimizes every dependency, which takes far longer than it saves in one run.
    CARGO_INCREMENTAL=0 cargo install --locked --debug --config profile.dev.debug=false \
        --config 'profile.dev.package."*".opt-level=0' \
        --root "$root" --target-dir "$root/build" "cargo-semver-checks@$version"
    rm -rf "$root/build"
fi

baseline=$(mktemp -d)
trap 'rm -rf "$baseline"' EXIT
unpack_release "$baseline"
# The release's one feature adds only the command.
"$root/bin/cargo-semver-checks" semver-checks --baseline-root "$baseline" --release-type minor \
    --only-explicit-features
