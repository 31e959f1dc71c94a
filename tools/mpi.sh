#!/usr/bin/env bash
# Checks the feature `mpi`: runs the command and examples/mpi_host.c on up to eight ranks of this
# machine, against one rank. It installs Debian's Open MPI if that is missing, which takes root.
#
#     tools/mpi.sh [CARGO BUILD OPTIONS]
#
# For another MPI, set MPICC and MPIRUN, as to mpicc.mpich and mpirun.mpich, and use a fresh
# --target-dir.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=tools/debian.sh
source tools/debian.sh
install_packages openmpi-bin libopenmpi-dev libclang-dev

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export MPICC=${MPICC:-mpicc.openmpi} MPIRUN=${MPIRUN:-mpirun.openmpi}
# More ranks than cores, which talk through shared memory alone.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none
export OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
export OMPI_MCA_oob_tcp_if_include=lo OMPI_MCA_btl_vader_single_copy_mechanism=none UCX_TLS=self,sm

cargo clippy --locked --features mpi -- -D warnings
cargo build --locked --features mpi --message-format json-render-diagnostics "$@" >"$work/build.json"
folder=$(dirname "$(grep -o '[^"]*/libmultishift\.so' "$work/build.json")")
flags=(-O1 -Wall -Wextra -Wpedantic -Werror -Iinclude examples/mpi_host.c)
"$MPICC" -std=c99 "${flags[@]}" -L"$folder" -Wl,-rpath,"$folder" -lmultishift -lm -o "$work/host"
"$MPICC" -std=c++11 -x c++ -DOMPI_SKIP_MPICXX -DMPICH_SKIP_MPICXX -fsyntax-only "${flags[@]}"
command=$(grep -o '"executable":"[^"]*/multishift"' "$work/build.json" | cut -d'"' -f4)
python3 tools/check_ranks.py "$command" "$work/host" "$work"
