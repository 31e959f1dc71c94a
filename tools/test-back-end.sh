#!/usr/bin/env bash
# Runs the kernel and solver checks on an instruction set, and fails if another one ran them.
#
#     tools/test-back-end.sh neon|avx512|avx2 [TEST NAME...]
#
# A CPU that has the instructions runs them itself. On an x86-64 Debian machine that lacks them,
# NEON runs under qemu-user and AVX-512 under Bochs. Names replace the usual choice of unit tests.
set -euo pipefail
cd "$(dirname "$0")/.."

simd=${1-}
tests=("${@:2}")
cargo=cargo
usual=(dirac::tests::kernels dirac::tests::solves::every_back_end solver::tests)
case $simd in
neon)
    if [[ $(uname -m) != aarch64 && $(uname -m) != arm64 ]]; then
        cargo=tools/cargo-aarch64.sh
        # Under qemu the other tests of the solver take minutes, and reach no further kernel.
        usual=(dirac::tests::kernels dirac::tests::solves::every_back_end solver::tests::every
            solver::tests::guesses)
    fi
    ;;
avx512)
    if ! grep -qw avx512f /proc/cpuinfo; then
        export CARGO_TARGET_X86_64_UNKNOWN_LINUX_GNU_RUNNER=tools/bochs.sh
        # Bochs is slow. These take about two minutes.
        usual=(a_plane_wave every_back_end_solves_in_mixed_precision
            every_method_agrees_with_a_dense_solve)
    fi
    ;;
avx2) ;;
*)
    echo "usage: $0 neon|avx512|avx2 [TEST NAME...]" >&2
    exit 2
    ;;
esac
((${#tests[@]} > 0)) || tests=("${usual[@]}")

log=$(mktemp)
trap 'rm -f "$log"' EXIT
tests+=(the_expected_back_end_is_under_test)
# The other runs share the build of `cargo test`. A cross build starts from nothing, so it leaves
# out the command, and does not optimize the dependencies: what the kernels use of them is inlined.
lean=()
[[ $cargo == cargo ]] || lean=(--no-default-features --config 'profile.dev.package."*".opt-level=0')
RUST_TEST_EXPECT_SIMD=$simd "$cargo" test --locked --lib "${lean[@]}" -- "${tests[@]}" | tee "$log"

# A name that matches nothing would otherwise pass.
for name in "${tests[@]}"; do
    if ! grep -q "^test .*$name" "$log"; then
        echo "$0: no test matches $name" >&2
        exit 1
    fi
done
