"""Exceptions, signals, threads, forks, and what the package needs to be imported."""

import doctest
import importlib.metadata
import pkgutil
import re
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from reference import assert_close, chain, direct, noise
from scipy.sparse.linalg import LinearOperator

import multishift

# Each of these would run for hours.
ENDLESS = {
    "matrix": "ms.solve(chain(10**6), np.ones(10**6), max_iterations=10**9)",
    "dirac": "ms.solve(singular, singular.source(), method='mr', precondition='none', "
    "giving_up=False, max_iterations=10**9)",
    "spectrum": "ms.spectrum(chain(10**6), tol=1e-12, max_iterations=10**9)",
    "rational": "ms.apply_rational(chain(10**6), ms.Rational(0, 1, 0), np.ones(10**6), "
    "max_iterations=10**9)",
    "heat bath": "ms.GaugeField.generate((4, 4, 4, 4), 6, sweeps=10**9)",
}
PRELUDE = """
import linecache, os, signal, sys, threading, time
import numpy as np, multishift as ms
from reference import chain
singular = ms.Dirac(ms.GaugeField.unit((8, 8, 8, 8)), 0, boundary=(1, 1, 1, 1))
"""


def run(script):
    """In a process of its own, which may crash or hang."""
    command = [sys.executable, "-c", textwrap.dedent(script)]
    done = subprocess.run(
        command, cwd=Path(__file__).parent, capture_output=True, text=True, timeout=300, check=False
    )
    assert done.returncode == 0, done.stderr
    return done


class Own(Exception):
    pass


@pytest.mark.parametrize("error", [Own("mine"), KeyboardInterrupt(), StopIteration()], ids=repr)
@pytest.mark.parametrize("fatal", [1, 2, 9])
@pytest.mark.parametrize(
    "call",
    [
        lambda operator: multishift.solve(operator, np.ones((50, 2)), [0, 1]),
        lambda operator: multishift.spectrum(operator),
        lambda operator: multishift.apply_rational(
            operator, multishift.Rational(0, 1, 1), np.ones(50), symmetry="positive"
        ),
    ],
)
def test_an_operators_exception_comes_back_as_itself(error, fatal, call):
    calls = []

    def matvec(x):
        calls.append(x)
        if len(calls) == fatal:
            raise error
        return chain(50) @ x

    with pytest.raises(type(error)) as caught:
        call(LinearOperator((50, 50), matvec, dtype=float))
    assert caught.value is error and len(calls) == fatal


def test_an_operator_that_gives_nan_is_a_miss():
    with pytest.warns(multishift.ConvergenceWarning):
        result = multishift.solve(LinearOperator((4, 4), lambda x: x * np.nan), np.ones(4))
    assert not result.success and np.isfinite(result.x).all()


def test_a_callback_sees_each_iteration_and_can_stop_or_raise(gauge):
    seen = []
    result = multishift.solve(chain(50), np.ones((50, 2)), [0.1, 1], callback=seen.append)
    steps = list(range(1, result.iterations.max() + 1))
    for column in 0, 1:
        assert [p.iteration for p in seen if p.column == column] == steps
    assert seen[0].residuals.min() > 1e-3 and seen[-1].residuals.max() <= 1e-10

    def raising(error):
        def callback(progress):
            if progress.iteration == 3:
                raise error

        return callback

    dirac = multishift.Dirac(gauge, 0.1)
    with pytest.raises(Own):
        multishift.solve(dirac, dirac.source(), callback=raising(Own))
    result = multishift.solve(dirac, dirac.source(), callback=raising(StopIteration))
    assert result.outcome == ["cancelled"] and result.iterations == 3
    assert result.true_residual == pytest.approx(np.linalg.norm(dirac @ result.x - dirac.source()))
    stopped = multishift.propagator(gauge, 0.1, callback=raising(StopIteration))
    assert stopped.outcome == ["cancelled"]
    assert multishift.solve(dirac, dirac.source()).success


@pytest.mark.parametrize("columns", [1, 2])
def test_a_stop_leaves_every_column_with_its_true_residual(gauge, rng, columns):
    def stop(progress):
        if progress.iteration == 3:
            raise StopIteration

    dirac = multishift.Dirac(gauge, 0.1)
    b = noise(rng, dirac.shape[0], 5)
    result = multishift.solve(dirac, b, callback=stop, columns=columns)
    residuals = np.linalg.norm(dirac @ result.x - b, axis=0) / np.linalg.norm(b, axis=0)
    assert_close(np.array([report.true_residual for report in result.reports]), residuals)
    assert not any(report.success for report in result.reports)
    with pytest.raises(ZeroDivisionError):
        multishift.solve(dirac, b, callback=lambda _: 1 / 0, columns=columns)


def test_progress_is_shown_only_on_request(gauge, capsys):
    multishift.propagator(gauge, 0.1)
    assert capsys.readouterr() == ("", "")
    multishift.propagator(gauge, 0.1, progress=True)
    assert re.search(r"column \d+/12, iteration \d+, .*\n$", capsys.readouterr().err)


def test_solves_may_nest(gauge):
    dirac, inner = multishift.Dirac(gauge, 1.0), []
    b = dirac.source()
    outer = multishift.solve(dirac, b, callback=lambda _: inner.append(multishift.solve(dirac, b)))
    assert inner and all(np.array_equal(result.x, outer.x) for result in inner)

    def invert(x):
        return multishift.solve(chain(9), x, tol=1e-13).x

    result = multishift.solve(LinearOperator((9, 9), invert, dtype=float), np.ones(9), [1])
    assert_close(result.x, direct(np.linalg.inv(chain(9).toarray()), np.ones(9), [1]))


def test_threads_share_an_operator(gauge, rng):
    dirac = multishift.Dirac(gauge, 0.1, csw=1.0)
    matrix, b = chain(dirac.shape[0]), noise(rng, dirac.shape[0])

    def job(index):
        return multishift.solve(matrix if index % 3 == 0 else dirac, b, [0.1 + index / 10, 1]).x

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(job, range(24)))
    assert np.array_equal(together, list(map(job, range(24))))


@pytest.mark.parametrize("name", ENDLESS)
def test_the_gil_is_free_and_ctrl_c_ends_the_call(name):
    # The thread sends the signal only once it has seen the main thread stay inside one call.
    done = run(
        PRELUDE
        + f"""
def press():
    seen = 0
    while seen < 20:
        time.sleep(0.03)
        frame = sys._current_frames()[threading.main_thread().ident]
        line = linecache.getline(frame.f_code.co_filename, frame.f_lineno)
        seen = seen + 1 if "_native." in line else 0
    os.kill(os.getpid(), signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press, daemon=True).start()
try:
    {ENDLESS[name]}
except KeyboardInterrupt:
    print("interrupted", ms.solve(singular, singular.source(), 1).success)
"""
    )
    assert done.stdout == "interrupted True\n"


def test_a_child_solves_after_a_fork_in_the_middle_of_a_solve_and_the_parent_exits():
    done = run(
        PRELUDE
        + f"""
expected = ms.solve(singular, singular.source(), 1).x
busy = threading.Event()
def endless():
    {ENDLESS["dirac"][:-1]}, callback=lambda _: busy.set())
threading.Thread(target=endless, daemon=True).start()
busy.wait()
for _ in range(3):
    child = os.fork()
    if child == 0:
        signal.alarm(200)
        same = np.array_equal(ms.solve(singular, singular.source(), 1).x, expected)
        fresh = ms.solve(chain(9999), np.ones(9999), 1, engine=ms.Engine(2)).success
        sys.exit(0 if same and fresh else 1)
    print(os.waitpid(child, 0)[1], flush=True)
"""
    )
    assert done.stdout == "0\n0\n0\n"


def test_the_package_needs_only_numpy():
    run(
        """
        import sys
        sys.modules["scipy"] = None
        import multishift as ms
        assert ms.solve([[2]], [4]).x.tolist() == [2]
        assert ms.propagator(ms.GaugeField.unit((2, 2, 2, 2)), 1).success
        """
    )
    needs = importlib.metadata.requires("multishift")
    assert [re.match(r"\w+", need)[0] for need in needs if "extra" not in need] == ["numpy"]


def test_the_docstrings_and_the_manual_run(tmp_path, monkeypatch):
    names = [f"multishift.{module.name}" for module in pkgutil.iter_modules(multishift.__path__)]
    results = [doctest.testmod(importlib.import_module(name)) for name in ["multishift", *names]]
    assert not any(result.failed for result in results)
    assert any(result.attempted for result in results)
    page = (Path(__file__).resolve().parents[2] / "docs/python.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert blocks
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks), {})  # noqa: S102
