#!/usr/bin/env bash
# Cargo for 64-bit ARM on an x86-64 Debian machine. What it builds runs under qemu-user.
#
#     tools/cargo-aarch64.sh test --test allocations
#
# It uses your own compiler if that has the target. Otherwise it takes Debian's, since a standard
# library serves only the compiler that built it.
set -euo pipefail
# shellcheck source=tools/debian.sh
source "$(dirname "$0")/debian.sh"

export CARGO_BUILD_TARGET=aarch64-unknown-linux-gnu
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=qemu-aarch64
export QEMU_LD_PREFIX=/usr/aarch64-linux-gnu
# Two compilers in one folder would rebuild each other's build scripts.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-target}/aarch64

install_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
if [[ ! -d $(rustc --print target-libdir --target $CARGO_BUILD_TARGET) ]]; then
    unpack_packages rust '(libstd-rust|libllvm|libz3|libedit|libxml2)[^:]*' \
        rustc-web libstd-rust-web-dev:arm64
    usr=$cache/rust/usr
    export RUSTC=$usr/bin/rustc RUSTDOC=$usr/bin/rustdoc
    export LD_LIBRARY_PATH=$usr/lib/x86_64-linux-gnu:$usr/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
    export RUSTFLAGS="--sysroot $usr" RUSTDOCFLAGS="--sysroot $usr"
fi
exec cargo "$@"
