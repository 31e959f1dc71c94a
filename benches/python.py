"""Times the Python package against the command, and against a loop over SciPy's CG.

    python benches/python.py overhead target/release/multishift
    python benches/python.py scipy

The contestants take turns, and each keeps its best round. Both must be release builds.
"""

import argparse
import json
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

import multishift


def race(rounds: int, contestants: dict[str, Callable[[], float]]) -> list[float]:
    """The best seconds of each."""
    times: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in range(rounds):
        for name, run in contestants.items():
            times[name].append(run())
    for name, seconds in times.items():
        print(f"{name:<12}{min(seconds):9.3f} s   of", ", ".join(f"{s:.3f}" for s in seconds))
    return [min(seconds) for seconds in times.values()]


def overhead(command: str, size: int, rounds: int) -> None:
    """All of `multishift.solve`, against the command's time in the solver alone."""
    gauge = multishift.GaugeField.generate((size, size, size, 2 * size), 6.0, sweeps=10)
    kappa, csw, shifts = 0.134, 1.769, [0, 0.02, 0.05, 0.1]
    applications = set()

    def python() -> float:
        # A new operator, since the command's solver has no memory yet either.
        dirac = multishift.Dirac(gauge, kappa=kappa, csw=csw)
        b, start = dirac.source(), time.perf_counter()
        result = multishift.solve(dirac, b, shifts)
        seconds = time.perf_counter() - start
        assert result.success
        applications.add(result.operator_applications)
        return seconds

    def rust() -> float:
        options = f"--kappa {kappa} --csw {csw} --shifts {','.join(map(str, shifts))} --json"
        report = json.loads(subprocess.check_output([command, "solve", path, *options.split()]))
        applications.add(report["operator_applications"])
        return float(report["solve_seconds"])

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "links.npy"
        multishift.write_gauge(path, gauge)
        ours, theirs = race(rounds, {"Python": python, "command": rust})
    assert len(applications) == 1, "the two did different work"
    print(f"{gauge}, {applications.pop():g} applications: Python adds {ours / theirs - 1:+.1%}")


def against_scipy(side: int, rounds: int) -> None:
    """The five-point Laplacian, to a residual of 1e-8."""
    line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    matrix = scipy.sparse.kronsum(line, line, format="csr")
    b = np.random.default_rng(0).normal(size=side**2)
    shifts, tol = np.geomspace(0.01, 1, 50), 1e-8

    def check(shift: float, x: np.typing.NDArray[np.float64]) -> None:
        assert np.linalg.norm(b - matrix @ x - shift * x) <= 1.01 * tol * np.linalg.norm(b)

    def shared() -> float:
        start = time.perf_counter()
        result = multishift.solve(matrix, b, shifts, symmetry="positive", tol=tol)
        seconds = time.perf_counter() - start
        for shift, x in zip(shifts, result.x, strict=True):
            check(shift, x)
        return seconds

    def loop() -> float:
        """Only CG is timed, and not the making of each shifted matrix."""
        seconds = 0.0
        for shift in shifts:
            shifted = matrix + shift * scipy.sparse.eye_array(side**2, format="csr")
            start = time.perf_counter()
            x, _ = scipy.sparse.linalg.cg(shifted, b, rtol=tol)
            seconds += time.perf_counter() - start
            check(shift, x)
        return seconds

    ours, theirs = race(rounds, {"multishift": shared, "SciPy": loop})
    print(f"{len(shifts)} shifts of {side**2} rows: {theirs / ours:.1f} times as fast")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    cases = parser.add_subparsers(dest="case", required=True)
    first = cases.add_parser("overhead", help=overhead.__doc__)
    first.add_argument("command", help="the multishift program")
    first.add_argument("--size", type=int, default=16, help="the lattice is size³ × 2 size")
    first.add_argument("--rounds", type=int, default=5)
    second = cases.add_parser("scipy", help=against_scipy.__doc__)
    second.add_argument("--side", type=int, default=1000, help="the matrix has side² rows")
    second.add_argument("--rounds", type=int, default=2)
    args = parser.parse_args()
    if args.case == "overhead":
        overhead(args.command, args.size, args.rounds)
    else:
        against_scipy(args.side, args.rounds)


if __name__ == "__main__":
    main()
