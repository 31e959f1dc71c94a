#!/usr/bin/env bash
# Checks the last commit as a user gets it, from a git URL and from the `cargo package` archive:
# each must install a command that runs `propagator`, and serve a new crate that runs the README's
# first Rust example.
#
#     tools/outside-checkout.sh [--release]
#
# The library is built four times. They share one target directory (CARGO_TARGET_DIR, or
# target/outside-checkout) for the dependencies, and use the quicker dev profile without --release.
set -euo pipefail
cd "$(dirname "$0")/.."

fail() {
    echo "$0: $*" >&2
    exit 1
}

case "$*" in
"") profile=dev ;;
--release) profile=release ;;
*) fail "the only option is --release" ;;
esac

checkout=$PWD
export CARGO_TARGET_DIR
CARGO_TARGET_DIR=$(realpath --canonicalize-missing "${CARGO_TARGET_DIR:-target/outside-checkout}")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

git init --quiet --initial-branch main repository
git -C repository pull --quiet "$checkout" HEAD
url=file://$work/repository

echo "== packaging"
(cd repository && cargo package --locked --no-verify)
version=$(cd repository && cargo pkgid | sed 's/.*[#@]//')
mkdir archive
tar -xzf "$CARGO_TARGET_DIR/package/multishift-$version.crate" -C archive --strip-components 1
[[ -f archive/include/multishift.h ]] || fail "the archive lacks the C header"

# The first Rust block of the README, as rustdoc would compile it.
first_example() {
    local code
    code=$(awk '/^```rust/ { inside = 1; next } inside && /^```/ { exit } inside' repository/README.md |
        sed -E 's/^( *)#( |$)/\1/')
    [[ -n $code ]] || fail "the README has no Rust example"
    if [[ $code == *"fn main"* ]]; then
        echo "$code"
    else
        printf 'fn main() -> impl std::process::Termination {\n%s\n}\n' "$code"
    fi
}

# Takes a name, then the options with which `cargo install` and `cargo add` find the crate.
check() {
    local name=$1
    shift
    echo "== the command, from the $name"
    cargo install --locked --profile "$profile" --root "$work/installed-$name" "$@"
    "$work/installed-$name/bin/multishift" propagator

    echo "== a new crate, on the $name"
    cargo new --quiet --vcs none "user-$name"
    first_example >"user-$name/src/main.rs"
    # The checkout's versions and profiles let it share the dependencies that are already built.
    cp repository/Cargo.lock "user-$name"
    awk '/^\[/ { inside = /^\[profile\./ } inside' repository/Cargo.toml >>"user-$name/Cargo.toml"
    (cd "user-$name" && cargo add --quiet --no-default-features multishift "$@")
    (cd "user-$name" && cargo run --profile "$profile")
}

check repository --git "$url"
check archive --path "$work/archive"
echo "== both work"
