"""`solve` on arrays, sparse matrices and LinearOperators, against direct solves."""

import numpy as np
import pytest
import scipy.sparse
from reference import assert_close, chain, direct, noise, residuals
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import multishift


def wide_indices(dense):
    csr = scipy.sparse.csr_array(dense)
    csr.indices, csr.indptr = csr.indices.astype(np.int64), csr.indptr.astype(np.int64)
    return csr


FORMS = [
    np.array,
    np.asfortranarray,
    scipy.sparse.csr_array,
    scipy.sparse.csc_matrix,
    scipy.sparse.coo_array,
    wide_indices,
    aslinearoperator,
]


def example(rng, n, symmetry, dtype):
    m = noise(rng, n, n) * (rng.random((n, n)) < 0.6) / np.sqrt(n)
    m = m.real if dtype is float else m
    if symmetry == "general":
        return m + 3 * np.eye(n)
    m = (m + m.conj().T) / 2
    return m + np.diag(np.full(n, 3.0) if symmetry == "positive" else np.resize([5.0, -5.0], n))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("symmetry", ["positive", "hermitian", "general"])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shifts", [[0.5, 0, 2], [0.5, 1j, 0.3 - 0.2j]])
@pytest.mark.parametrize("n", [1, 30, 201])
def test_every_form_agrees_with_a_direct_solve(rng, form, symmetry, dtype, shifts, n):
    matrix, b = example(rng, n, symmetry, dtype), rng.normal(size=n)
    result = multishift.solve(form(matrix), b, shifts, symmetry=symmetry)
    expected = direct(matrix, b, shifts)
    assert result.success and result.x.dtype == expected.dtype
    assert_close(result.x, expected)
    again = residuals(matrix, b, shifts, result.x)
    np.testing.assert_allclose(result.true_residual, again, rtol=1e-3, atol=1e-15)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("method", ["bicg", "qmr3", "tfqmr"])
def test_other_methods_and_their_adjoints(rng, form, dtype, method):
    matrix, b = example(rng, 41, "general", dtype), noise(rng, 41)
    result = multishift.solve(form(matrix), b, [0, 1], method=method, refinement=False, tol=1e-9)
    assert (result.method, result.precision) == (method, "double")
    assert_close(result.x, direct(matrix, b, [0, 1]))


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
def test_the_symmetry_is_found(rng, form):
    for symmetry, method in [("hermitian", "minres"), ("general", "bicgstab")]:
        matrix = form(example(rng, 20, symmetry, complex))
        assert multishift.solve(matrix, np.ones(20)).method == method
    assert multishift.solve(form([[3, 1j], [1j, 3]]), [1, 2]).method == "bicgstab"


def test_signs_admit_the_gamma5_methods(rng):
    signs = np.resize([1, -1], 20)
    matrix, b = signs[:, None] * example(rng, 20, "hermitian", complex), noise(rng, 20)
    result = multishift.solve(matrix, b, [0, 1], gamma5=signs, method="bicg-gamma5")
    assert_close(result.x, direct(matrix, b, [0, 1]))


@pytest.mark.parametrize("symmetry", ["positive", "hermitian"])
@pytest.mark.parametrize("n", [50, 51])
def test_paired_real_vectors_take_the_steps_of_complex_ones(rng, symmetry, n):
    b, shifts = rng.normal(size=n), [0.3, 1, 5]
    real = multishift.solve(chain(n), b, shifts, symmetry=symmetry)
    full = multishift.solve(chain(n), b + 0j, shifts, symmetry=symmetry)
    assert real.iterations.tolist() == full.iterations.tolist()
    assert_close(real.x, full.x, 1e-13)


def test_paired_real_vectors_outlive_a_breakdown():
    # With the shift -2, the first step of CG divides by zero.
    b = np.eye(40)[10]
    for shifts in [-2], [-2, -0.5, 1]:
        result = multishift.solve(chain(40), b, shifts, symmetry="positive")
        assert_close(result.x, direct(chain(40), b, shifts))


@pytest.mark.parametrize("dtype", ["?", "i1", "u8", "f2", ">f4", "f8", "g", "c8", ">c16"])
def test_any_type_and_memory_order_is_taken(dtype):
    matrix = np.triu(np.ones((6, 6)))
    b = np.ones(12, dtype)[::-2]
    b.flags.writeable = False
    result = multishift.solve(matrix.astype(dtype), b, np.array([1], dtype))
    assert_close(result.x, direct(matrix, np.ones(6), [1]))


def test_an_unaligned_array_is_taken():
    b = np.zeros(49, np.uint8)[1:].view(np.float64)
    b[:] = 1
    assert_close(multishift.solve(chain(6), b, [0]).x, direct(chain(6), np.ones(6), [0]))


@pytest.mark.parametrize("symmetry", ["positive", "general"])
@pytest.mark.parametrize("columns", [0, 1, 5])
def test_shapes_follow_the_shifts_and_b(rng, symmetry, columns):
    b = rng.normal(size=(9, columns))
    result = multishift.solve(chain(9), b, [1, 2], symmetry=symmetry)
    assert_close(result.x, direct(chain(9), b, [1, 2]))
    assert result.converged.shape == result.iterations.shape == (2,)
    assert len(result.reports) == columns
    worst = np.max([report.true_residual for report in result.reports], axis=0, initial=0)
    assert np.all(result.true_residual == worst)
    single = multishift.solve(chain(9), b, 2, symmetry=symmetry)
    assert single.converged.shape == ()
    assert_close(single.x, result.x[1])
    assert multishift.solve(chain(9), b, [], symmetry=symmetry).x.shape == (0, 9, columns)


@pytest.mark.parametrize("symmetry", ["positive", "general"])
def test_a_guess_that_is_right_takes_no_iteration(rng, symmetry):
    b, shifts = rng.normal(size=(31, 2)), [0.1, 1]
    exact = direct(chain(31), b, shifts)
    result = multishift.solve(chain(31), b, shifts, guess=exact, symmetry=symmetry)
    assert result.iterations.tolist() == [0, 0]
    assert_close(result.x, exact, 1e-14)
    result = multishift.solve(chain(31), b, shifts, x0=exact[1], symmetry=symmetry)
    assert result.iterations[0] > 0 and result.iterations[1] == 0
    assert_close(result.x, exact)


def test_each_shift_has_its_tolerance_and_a_miss_warns():
    b = np.ones(400)
    result = multishift.solve(chain(400), b, [0.1, 0.1], rtol=[1e-3, 1e-11])
    assert result.true_residual[1] <= 1e-11 and 1e-5 < result.true_residual[0] <= 1e-3
    with pytest.warns(multishift.ConvergenceWarning, match=r"1 of 2 .*shift 0 \(iter") as caught:
        result = multishift.solve(chain(400), b, [0, 50], maxiter=20)
    assert caught[0].filename == __file__
    assert result.converged.tolist() == [False, True] and not result.success
    assert_close(result.true_residual, residuals(chain(400), b, [0, 50], result.x), 1e-10)


def test_a_false_symmetry_gives_no_false_convergence(rng):
    matrix, b = rng.normal(size=(30, 30)), np.ones(30)
    with pytest.warns(multishift.ConvergenceWarning):
        result = multishift.solve(matrix, b, [0], symmetry="positive", max_iterations=300)
    assert_close(result.true_residual, residuals(matrix, b, [0], result.x))


def test_a_real_operator_sees_real_vectors_that_it_may_keep(rng):
    seen = []

    def matvec(x):
        seen.append((x, x.copy()))
        return chain(7) @ x

    b, operator = noise(rng, 7), LinearOperator((7, 7), matvec, dtype=float)
    assert_close(multishift.solve(operator, b, [1j]).x, direct(chain(7), b, [1j]))
    assert all(x.dtype == float and np.array_equal(x, copy) for x, copy in seen)


def test_no_bit_depends_on_the_threads(rng):
    b = rng.normal(size=30001)
    one, three = (
        multishift.solve(chain(30001), b, [0.5, 1], engine=multishift.Engine(threads)).x
        for threads in (1, 3)
    )
    assert np.array_equal(one, three)
    assert residuals(chain(30001), b, [0.5, 1], three).max() <= 1e-10
