#!/usr/bin/env bash
# Builds the Python wheel in the dev profile, installs it into a clean environment, and checks it:
# types, tests and examples. The plots stay in target/python.
set -euo pipefail
cd "$(dirname "$0")/.."

work=${CARGO_TARGET_DIR:-$PWD/target}/python
rm -rf "$work"
python3 -m venv "$work/env"
# shellcheck source=/dev/null
source "$work/env/bin/activate"
export PIP_DISABLE_PIP_VERSION_CHECK=1 PYTHONDONTWRITEBYTECODE=1 MPLBACKEND=agg

cargo clippy --locked --no-default-features --features python -- -D warnings
# The way of `pip install .`, but for the profile.
pip wheel --quiet --no-deps --wheel-dir "$work" --config-settings build-args='--profile dev' .
wheel=("$work"/multishift-*-abi3-*.whl)
pip install --quiet "${wheel[0]}"
python -c 'import multishift; assert multishift.solve([[2]], [4]).x == 2'

pip install --quiet "${wheel[0]}[test]" 'mypy>=1.13,<3'
mypy --strict --cache-dir "$work/mypy" python/multishift python/examples benches/python.py
python -m mypy.stubtest multishift._native
pytest --quiet -p no:cacheprovider
for example in python/examples/*.py; do
    python "$example" "$work/$(basename "$example" .py).png"
done
