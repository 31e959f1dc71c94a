"""Checks multishift's files with other people's readers and writers. Run by outside-readers.sh.

The links are made here, so a reader must return the very numbers that went in.
"""

import contextlib
import importlib
import io
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# These come without type information, or are installed only where this script runs.
np = importlib.import_module("numpy")
latqcdtools = importlib.import_module("latqcdtools.interfaces.confReader")
lyncs = importlib.import_module("lyncs_io")
pyquda = importlib.import_module("pyquda_io")

Array = Any
Dims = tuple[int, int, int, int]
# What was checked, the largest difference, and what it may be.
Outcome = tuple[str, float, float]

UNEQUAL: Dims = (4, 6, 2, 8)
# latqcdtools knows only one spatial extent, and PyQUDA's openQCD routines swap those of x and z.
CUBIC: Dims = (4, 4, 4, 6)
# Some readers reunitarize 32-bit links.
TOLERANCE = {64: 1e-14, 32: 1e-6}


def multishift(*arguments: object) -> Any:
    command = [sys.argv[1], *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def random_links(dims: Dims, path: Path) -> Array:
    """Saves and returns SU(3) links of the shape (T, Z, Y, X, 4, 3, 3)."""
    noise = np.random.default_rng(1).normal(size=(2, *dims[::-1], 4, 3, 3))
    unitary, triangle = np.linalg.qr(np.eye(3) + 0.2 * (noise[0] + 1j * noise[1]))
    unitary *= np.sign(np.diagonal(triangle, axis1=-2, axis2=-1).real)[..., None, :]
    links = unitary / np.linalg.det(unitary)[..., None, None] ** (1 / 3)
    np.save(path, links)
    return links


def distance(found: Array, expected: Array) -> float:
    if found.shape != expected.shape:
        return float("inf")
    return float(np.abs(np.asarray(found) - expected).max())


def by_latqcdtools(reader: Any) -> Callable[[str], Array]:
    def read(path: str) -> Array:
        with contextlib.redirect_stdout(io.StringIO()):
            return np.array(reader(Ns=CUBIC[0], Nt=CUBIC[3], nproc=1).readConf(path).field)

    return read


def by_pyquda(reader: Any, **options: bool) -> Callable[[str], Array]:
    return lambda path: np.moveaxis(reader(path, **options)[1], 0, 4)


def gauge_readers(folder: Path) -> Iterator[Outcome]:
    # PyQUDA holds the header to 1e-9 after it has reunitarized, which 32-bit links cannot meet.
    rounded_nersc = by_pyquda(pyquda.readNERSCGauge, plaquette=False, link_trace=False)
    readers: list[tuple[str, str, list[int], Dims, Callable[[str], Array]]] = [
        ("latqcdtools", "nersc", [64, 32], CUBIC, by_latqcdtools(latqcdtools.NERSCReader)),
        ("latqcdtools", "ildg", [64, 32], CUBIC, by_latqcdtools(latqcdtools.ILDGReader)),
        ("lyncs-io", "ildg", [64, 32], UNEQUAL, lambda path: lyncs.load(path, format="lime")),
        ("pyquda-utils", "nersc", [64], UNEQUAL, by_pyquda(pyquda.readNERSCGauge)),
        ("pyquda-utils", "nersc", [32], UNEQUAL, rounded_nersc),
        ("pyquda-utils", "ildg", [64, 32], UNEQUAL, by_pyquda(pyquda.readILDGGauge)),
        ("pyquda-utils", "milc", [32], UNEQUAL, by_pyquda(pyquda.readMILCGauge)),
        ("pyquda-utils", "openqcd", [64], CUBIC, by_pyquda(pyquda.readOpenQCDGauge)),
        ("NumPy", "npy", [64, 32], UNEQUAL, np.load),
    ]
    ours, converted = folder / "links.npy", folder / "converted"
    for name, form, precisions, dims, read in readers:
        links = random_links(dims, ours)
        for bits in precisions:
            multishift("convert", ours, converted, "--format", form, "--bits", bits)
            difference = distance(read(str(converted)), links)
            yield f"{name} reads {form}, {bits} bits", difference, TOLERANCE[bits]


def gauge_writers(folder: Path) -> Iterator[Outcome]:
    ours = folder / "links.npy"
    for form, bits, dims, write in [
        ("nersc", 64, UNEQUAL, pyquda.writeNERSCGauge),
        ("milc", 32, UNEQUAL, pyquda.writeMILCGauge),
        ("openqcd", 64, CUBIC, pyquda.writeOpenQCDGauge),
    ]:
        links, theirs = random_links(dims, ours), folder / f"theirs.{form}"
        write(str(theirs), list(dims), np.ascontiguousarray(np.moveaxis(links, 4, 0)))
        multishift("convert", theirs, ours, "--format", "npy")
        yield f"we read pyquda-utils' {form}", distance(np.load(ours), links), TOLERANCE[bits]


def propagators(folder: Path) -> Iterator[Outcome]:
    gauge = folder / "links.npy"
    random_links(UNEQUAL, gauge)
    for action, read, column_axes in [
        ("wilson", pyquda.readMILCQIOPropagator, (5, 7)),
        ("staggered", pyquda.readMILCQIOStaggeredPropagator, (5,)),
    ]:
        job = ["propagator", gauge, "--action", action, "--mass", "0.5,0.2", "--output"]
        pions = np.array([mass["pion"] for mass in multishift(*job, folder / "q.npy")["masses"]])
        array = np.load(folder / "q.npy")
        summed = (np.abs(array) ** 2).sum(axis=(1, *range(3, array.ndim)))
        yield f"NumPy reads a {action} propagator", distance(summed / pions, pions / pions), 1e-12

        multishift(*job, folder / "q.lime")
        for number, expected in enumerate(array):
            found = read(str(folder / f"q.{number}.lime"))[1]
            found = np.moveaxis(found, column_axes, range(len(column_axes)))
            difference = distance(found.reshape(-1, *found.shape[len(column_axes) :]), expected)
            yield f"pyquda-utils reads {action} SciDAC file {number}", difference, 0.0


def main() -> int:
    pyquda.init([1, 1, 1, 1])
    failures = 0
    with tempfile.TemporaryDirectory() as folder:
        for check in (gauge_readers, gauge_writers, propagators):
            for what, difference, tolerance in check(Path(folder)):
                passed = difference <= tolerance
                failures += not passed
                print(f"{'ok' if passed else 'FAILED':8}{what}: differs by {difference:.1e}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
