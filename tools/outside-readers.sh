#!/bin/sh
# Has programs that nobody here wrote read what `multishift` writes. They come from PyPI, and are
# installed once into a virtual environment under target/.
#
#   tools/outside-readers.sh [PROGRAM]     PROGRAM is built in the dev profile unless it is given
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}
readers=$target/outside-readers
pyquda=0.10.54

if [ $# -eq 0 ]; then
    cargo build --manifest-path "$root/Cargo.toml" --bin multishift
fi

if [ ! -e "$readers/complete" ]; then
    python3 -m venv "$readers"
    # lyncs-io imports a private function that later versions of NumPy have moved.
    "$readers/bin/pip" install --quiet latqcdtools==1.3.4 lyncs-io==0.2.3 mpi4py mpich 'numpy<2.3'
    # PyQUDA does not build without QUDA. Its readers need only one of its folders, which is plain
    # Python, so that is taken from the source archive.
    "$readers/bin/pip" install --quiet --no-deps "pyquda-utils==$pyquda.post0"
    "$readers/bin/pip" download --quiet --no-deps --dest "$readers" "pyquda==$pyquda"
    packages=$("$readers/bin/python" -c 'import site; print(site.getsitepackages()[0])')
    tar -xzf "$readers/pyquda-$pyquda.tar.gz" -C "$packages" --strip-components=1 \
        "pyquda-$pyquda/pyquda_comm"
    touch "$readers/complete"
fi

exec "$readers/bin/python" "$root/tools/outside_readers.py" "${1:-$target/debug/multishift}"
