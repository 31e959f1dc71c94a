#!/usr/bin/env bash
# Checks which CPUs an engine takes inside a C host that binds its OpenMP threads, with GCC's
# runtime as a shared and as a static library. Needs Linux, and two cores without a CPU quota.
#
#     tools/openmp-host.sh [CARGO BUILD OPTIONS]
set -euo pipefail
cd "$(dirname "$0")/.."
unset OMP_PROC_BIND OMP_PLACES OMP_NUM_THREADS GOMP_CPU_AFFINITY KMP_AFFINITY

# The first CPU of each core that this process may use.
mapfile -t cpus < <(lscpu --parse=cpu,core | awk -F, '!/^#/ && !seen[$2]++ { print $1 }' |
    while read -r cpu; do taskset -c "$cpu" echo "$cpu" 2>/dev/null || true; done)
if ((${#cpus[@]} < 2)); then
    echo "not tested: an OpenMP host needs two cores"
    exit
fi
a=${cpus[0]} b=${cpus[1]}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
library=$(cargo build --lib --message-format json-render-diagnostics "$@" | grep -o '[^"]*/libmultishift\.so')
folder=$(dirname "$library")
link=(-L"$folder" "-Wl,-rpath,$folder" -lmultishift)
gcc -std=c99 -O1 -Wall -Wextra -Werror -fopenmp -Iinclude -c tools/openmp_host.c -o "$work/host.o"
gcc "$work/host.o" -fopenmp "${link[@]}" -o "$work/shared"
gcc "$work/host.o" "$(gcc -print-file-name=libgomp.a)" "${link[@]}" -lpthread -ldl -o "$work/static"

# expect REPORT RANKS_CPUS SETTING HOST [ARGUMENTS]
expect() {
    local found
    found=$(env "$3" taskset -c "$2" "$work/$4" "${@:5}")
    echo "CPUs $2, ${*:3}: $found"
    [[ $found == "$1" ]] || { echo "$0: expected $1" >&2 && exit 1; }
}

bind=OMP_PROC_BIND=true
expect "2 pinned $a $b" "$a,$b" OMP_PROC_BIND=false shared
expect "2 pinned $a $b" "$a,$b" $bind shared
expect "2 pinned $a $b" "$a,$b" $bind shared late
expect "2 roaming $a $b" "$a,$b" $bind shared unpinned
expect "2 pinned $a $b" "$a,$b" OMP_PLACES=cores shared
expect "2 pinned $b $a" "$a,$b" "OMP_PLACES={$b},{$a}" shared
expect "2 pinned $a $b" "$a,$b" $bind static late
expect "1 pinned $b" "$a,$b" $bind shared named "$b"
# Another rank has the other core.
expect "1 roaming $a" "$a" $bind shared late
expect "1 roaming $b" "$b" $bind static late
expect "1 roaming $b" "$b" "OMP_PLACES={$a},{$b}" shared
expect "1 roaming $b" "$a,$b" $bind shared rebound "$b"
