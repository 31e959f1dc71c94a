"""Runs the command and a C host under $MPIRUN. tools/mpi.sh builds both and calls this.

Usage: check_ranks.py COMMAND HOST FOLDER
"""

import json
import math
import os
import signal
import subprocess
import sys
import time
from array import array
from pathlib import Path
from typing import Any

COMMAND, HOST, FOLDER = sys.argv[1:]
MPIRUN = os.environ["MPIRUN"]
# A run that takes this many seconds hangs.
PATIENCE = 300
# Every direction, three ranks, eight, and local extents of 2 and 3.
GRIDS = ["2,1,1,1", "1,3,1,1", "1,1,2,2", "1,2,2,2"]
CLOVER = "--csw 1.2 --mass 4,6"


def ranks(count: int, call: str) -> list[str]:
    return ["-n", str(count), COMMAND, *call.split()]


def on_grid(grid: str, call: str) -> list[str]:
    count = math.prod(map(int, grid.split(",")))
    return [MPIRUN, *ranks(count, f"{call} --ranks {grid}")]


def run(words: list[str], status: int = 0) -> subprocess.CompletedProcess[str]:
    print(" ".join(words).replace(COMMAND, "multishift"), flush=True)
    done = subprocess.run(words, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert done.returncode == status, (done.returncode, done.stdout, done.stderr)
    return done


def results(grid: str | None, call: str) -> Any:
    """The JSON, which would not parse if it were printed twice."""
    call += " --json"
    found = json.loads(run(on_grid(grid, call) if grid else [COMMAND, *call.split()]).stdout)
    assert found["ranks"] == math.prod(map(int, (grid or "1").split(",")))
    return found


def numbers(name: str) -> list[float]:
    data = Path(name).read_bytes()
    return array("d", data[10 + int.from_bytes(data[8:10], "little") :]).tolist()


def assert_close(found: list[float], expected: list[float], tolerance: float = 1e-8) -> None:
    assert math.dist(found, expected) < tolerance * math.hypot(*expected)


def compare(call: str, grids: list[str]) -> None:
    """Holds solutions and correlators against those of one rank."""
    expected = results(None, f"{call} -o one.npy")
    for grid in grids:
        found = results(grid, f"{call} -o many.npy")
        assert_close(numbers("many.npy"), numbers("one.npy"))
        for ours, theirs in zip(found.get("masses", []), expected.get("masses", [])):
            assert all(abs(a / b - 1) < 1e-6 for a, b in zip(ours["pion"], theirs["pion"]))


def check_results() -> None:
    generate = "generate --dims 4,6,4,8 --beta 6 --sweeps 2"
    results(None, f"{generate} links.npy --format npy")
    results("1,3,1,2", f"{generate} many.npy --format npy")
    assert numbers("many.npy") == numbers("links.npy")
    results("2,1,1,2", "convert links.npy links --format ildg")
    for grid in [None, "1,3,1,1"]:
        checks = results(grid, "info links")["checks"]
        assert len(checks) == 3 and all(check["passed"] for check in checks)

    compare(f"propagator links {CLOVER} --source point:3,2,1,5", GRIDS[2:3])
    compare("propagator links --action hisq --mass 2,4 --source noise:1", ["1,2,1,2"])
    solve = "solve links --csw 1.2 --mass 1 --shifts 0,0.5 --source noise:2"
    compare(f"{solve} --system schur-normal --precision mixed", GRIDS[::3])
    compare(solve, GRIDS)
    guessed = results(GRIDS[2], f"{solve} --guess one.npy --tol 1e-9")
    assert [shift["iterations"] for shift in guessed["shifts"]] == [0, 0]
    for threads in [1, 3]:
        results("1,1,1,2", f"{solve} -o {threads}.npy --threads {threads}")
    assert numbers("1.npy") == numbers("3.npy")
    results(GRIDS[2], "solve links --mass 1 --shifts 0 -o source.lime --plot history.svg")
    assert Path("history.svg").read_text().count("<svg") == 1
    compare("solve links --mass 1 --shifts 0 --source source.lime", GRIDS[1:2])

    spectrum = "spectrum links --mass 2 --tol 1e-4"
    one, many = results(None, spectrum), results("1,2,1,1", spectrum)
    assert all(abs(many[end] / one[end] - 1) < 2e-4 for end in ["lowest", "highest"])
    bench = "bench --dims 4,4,4,8 --operator normal --solver none,cg --shifts 1,4 --rounds 1"
    cases = results("1,1,1,2", f"{bench} --seconds 0.001")["cases"]
    assert len(cases) == 3 and all(case["samples"] >= 3 for case in cases)
    notes = run([MPIRUN, *ranks(2, "info links --show-threads")]).stderr.splitlines()
    teams = [int(note.split()[3]) for note in notes if note.startswith("note: rank")]
    assert len(teams) == 2 and sum(teams) <= max(2, len(os.sched_getaffinity(0)))
    for grid in GRIDS:
        assert "agree" in run([MPIRUN, *on_grid(grid, "")[1:3], HOST, *grid.split(",")]).stdout


def unlike(first: str, second: str) -> list[str]:
    """Two ranks, each with a call of its own."""
    return [*ranks(1, first), ":", *ranks(1, second)]


def check_refusals() -> None:
    damaged = bytearray(Path("links").read_bytes())
    damaged[-2000] ^= 1
    Path("damaged").write_bytes(damaged)
    results(None, "generate free --dims 8,8,8,16 --beta 6 --sweeps 0")
    solve, files = "solve links --mass 1 -o out.npy --shifts", set(os.listdir())
    # The output passes the second rank's limit, which leaves room for MPI's shared memory.
    large = "solve free --mass 1000 -o out.npy --shifts 0,1,2,3"
    limited = ["-n", "1", "prlimit", "--fsize=6000000", *ranks(1, large)[2:]]
    for words, cause in [
        (ranks(4, "info damaged"), "checksum mismatch"),
        (ranks(5, "info links"), "with extents of 2 or more\n"),
        (ranks(2, "info links --ranks 1,1,2,2"), "4 places for 2 ranks"),
        (ranks(2, "info links --unknown"), "unexpected argument"),
        (ranks(2, "roofline"), "without mpirun"),
        (ranks(2, "propagator --dims 128,128,128,128"), "of memory"),
        (unlike("info links", "info absent"), "on rank 1: cannot read"),
        (unlike("info links", "info free"), "disagree on the file\n"),
        (unlike("info links", f"{solve} 0"), "disagree on the command"),
        (unlike(f"{solve} 0", f"{solve} 1"), "disagree on --shifts"),
        (unlike(f"{solve} 0 --source noise:1", f"{solve} 0 --source noise:2"), "on --source"),
        (unlike(f"{solve} 0", "solve links --mass 1 --shifts 0"), "disagree on --output"),
        (unlike("propagator links", "propagator"), "disagree on the gauge file"),
        (unlike("bench --threads 1", "bench --threads 1,1"), "disagree on --threads"),
        (unlike(f"{solve} 0", f"{solve} x"), "on rank 1: invalid value"),
        ([*ranks(1, large), ":", *limited], "on rank 1: cannot write"),
    ]:
        errors = run([MPIRUN, *words], status=2).stderr
        assert errors.count("error: ") == 1 and cause in errors, errors
        assert set(os.listdir()) == files
    run([MPIRUN, *unlike("info links", "info links --help")])
    run([MPIRUN, *unlike("info links --threads 1", "info ./links --threads 2 --no-pin")])
    run([MPIRUN, *ranks(2, f"{solve} 0 --max-iterations 1")], status=3)


def writers(launcher: int) -> list[int]:
    """The processes under a launcher that have an output of this folder open, with its room."""
    found = []
    for task in Path(f"/proc/{launcher}/task").iterdir():
        for child in map(int, (task / "children").read_text().split()):
            handles = Path(f"/proc/{child}/fd").iterdir()
            outputs = [h for h in handles if os.readlink(h).startswith((f"{FOLDER}/#", f"{FOLDER}/."))]
            found += [child] if any(h.stat().st_blocks for h in outputs) else writers(child)
    return found


def check_kills() -> None:
    files = set(os.listdir())
    slow = "propagator links --csw 1.2 --mass -1.5,-1 --tol 1e-14 -o killed.npy"
    for victim, how in [(0, signal.SIGKILL), (1, signal.SIGKILL), (1, signal.SIGINT)]:
        print(f"{how.name} to a rank that is writing", flush=True)
        words = [MPIRUN, *ranks(2, slow)]
        with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as job:
            writing: list[int] = []
            while len(writing) < 2:
                assert job.poll() is None
                try:
                    writing = sorted(writers(job.pid))
                except OSError:  # A process or a file has just gone.
                    pass
                time.sleep(0.01)
            os.kill(writing[victim], how)
            assert job.wait(PATIENCE) != 0
        assert set(os.listdir()) == files


os.chdir(FOLDER)
check_results()
check_refusals()
check_kills()
