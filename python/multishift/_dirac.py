"""Lattice Dirac operators."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Dims, choice, count, listed, numbers, plain, real
from ._gauge import GaugeField, native_gauge
from ._vectors import Shape

ACTIONS = ("wilson", "clover", "staggered", "asqtad", "hisq")
WITH_SPIN = ACTIONS[:2]

Field = NDArray[np.complex128]


class ActionOptions(TypedDict, total=False):
    """The keywords that `Dirac` and `propagator` share."""

    action: str | None
    """"wilson", "clover", "staggered", "asqtad" or "hisq". By default "wilson", or "clover" if
    there is a `csw`."""
    csw: float | None
    """The clover coefficient."""
    u0: float | None
    """The tadpole factor of asqtad quarks. 1 by default."""
    boundary: ArrayLike
    """The factors on the hops across the edges in x, y, z and t. (1, 1, 1, -1) by default."""
    twist: ArrayLike
    """θ in x, y, z and t: the forward hop across each edge also gains exp(iπθ)."""


@dataclass(frozen=True)
class Parameters:
    """All that makes an operator of a gauge field. The defaults are those of `Dirac`."""

    action: str
    mass: float
    csw: float = 0.0
    u0: float = 1.0
    naik_epsilon: float = 0.0
    twisted_mass: float = 0.0
    twisted_sites: str | None = None
    boundary: tuple[float, ...] = (1.0, 1.0, 1.0, -1.0)
    twist: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)
    system: str = "dirac"
    parity: str | None = None


def action_of(options: ActionOptions) -> str:
    action, has_csw = options.get("action"), options.get("csw") is not None
    if action is None:
        return "clover" if has_csw else "wilson"
    name = choice("action", action, ACTIONS)
    if name == "clover" and not has_csw:
        raise ValueError("the action 'clover' needs csw")
    return name


def mass_of(kappa: float, action: str) -> float:
    if action not in WITH_SPIN:
        raise ValueError(f"{action} quarks have no kappa; give the mass")
    if kappa == 0:
        raise ValueError("kappa 0 stands for an infinite mass")
    return 0.5 / kappa - 4


def only_for(owner: str, action: str, name: str, value: float | None, neutral: float) -> float:
    """A parameter of one action, which the others must not silently drop."""
    number = neutral if value is None else real(name, value)
    if action != owner and number != neutral:
        raise ValueError(f"{name} belongs to the action '{owner}', not to '{action}'")
    return number


class Dirac:
    """The Dirac operator D of an action on a gauge field, or a system A that is made from it.

    A field has the shape (T, Z, Y, X, 4, 3), or (T, Z, Y, X, 3) for staggered quarks, or is flat.
    SciPy takes the operator wherever it takes a `LinearOperator`. It never changes, and can be
    pickled. It keeps the memory of its largest solve, for the next.

    Parameters
    ----------
    gauge
        The thin links, without staggered phases or boundary factors.
    mass, kappa
        The bare mass, or the hopping parameter 1/(2 (4 + mass)). Give one of them.
    system
        "dirac" for D, "normal" for D†D, "hermitian" for γ5 D, or "schur-normal" for D̂†D̂ on one
        parity.
    parity
        "even" or "odd": the sites of "schur-normal", which are the even ones by default, or of the
        staggered "normal". The others are ignored in an input, and zero in an output.
    twisted_mass, twisted_sites
        Adds iμγ5 for Wilson or clover quarks, on all sites or only the "even" or "odd" ones.
    naik_epsilon
        The correction to the Naik term of HISQ quarks.
    **options
        `action`, `csw`, `u0`, `boundary` and `twist`: see `ActionOptions`.
    """

    dtype = np.dtype(np.complex128)
    """For SciPy."""
    ndim = 2
    """For SciPy."""

    def __init__(
        self,
        gauge: GaugeField,
        mass: float | None = None,
        *,
        kappa: float | None = None,
        system: str = "dirac",
        parity: str | None = None,
        twisted_mass: float = 0.0,
        twisted_sites: str | None = None,
        naik_epsilon: float = 0.0,
        **options: Unpack[ActionOptions],
    ) -> None:
        for name in options.keys() - ActionOptions.__optional_keys__:
            raise TypeError(f"Dirac() got an unexpected keyword argument '{name}'")
        action = action_of(options)
        if mass is None and kappa is not None:
            mass = mass_of(real("kappa", kappa), action)
        elif mass is None or kappa is not None:
            raise TypeError("give either mass or kappa")
        self._gauge = gauge
        self._parameters = Parameters(
            action=action,
            mass=real("mass", mass),
            csw=only_for("clover", action, "csw", options.get("csw"), 0.0),
            u0=only_for("asqtad", action, "u0", options.get("u0"), 1.0),
            naik_epsilon=only_for("hisq", action, "naik_epsilon", naik_epsilon, 0.0),
            twisted_mass=real("twisted_mass", twisted_mass),
            twisted_sites=twisted_sites,
            boundary=tuple(listed("boundary", options.get("boundary", Parameters.boundary), 4)),
            twist=tuple(listed("twist", options.get("twist", Parameters.twist), 4)),
            system=system,
            parity=parity,
        )
        self._idle = [self._build()]

    def _build(self) -> _native.Dirac:
        return _native.Dirac(native_gauge(self._gauge), self._parameters)

    @contextmanager
    def _lend(self) -> Iterator[_native.Dirac]:
        """A copy that no other call is using. So no thread, callback or fork waits for a lock."""
        try:
            native: _native.Dirac | None = self._idle.pop()
        except IndexError:
            native = None
        native = native or self._build()
        try:
            yield native
        finally:
            self._idle.append(native)

    @property
    def gauge(self) -> GaugeField:
        """The field that it was made of."""
        return self._gauge

    @property
    def action(self) -> str:
        """The name of its action."""
        return self._parameters.action

    @property
    def mass(self) -> float:
        """The bare mass."""
        return self._parameters.mass

    @property
    def dims(self) -> Dims:
        """The extents (X, Y, Z, T)."""
        return self._gauge.dims

    @property
    def field_shape(self) -> tuple[int, ...]:
        """(T, Z, Y, X, 4, 3), or (T, Z, Y, X, 3) for staggered quarks."""
        return self.dims[::-1] + ((4, 3) if self.action in WITH_SPIN else (3,))

    @property
    def shape(self) -> tuple[int, int]:
        """Its shape as a matrix on flat fields."""
        n = math.prod(self.field_shape)
        return n, n

    def source(self, kind: str = "point", column: int = 0) -> Field:
        """One column of the source "point[:x,y,z,t]", "wall[:t]" or "noise[:seed]".

        The `column` is its component, 3 × spin + colour.
        """
        field = np.empty(self.field_shape, np.complex128)
        _native.fill_source(kind, self.dims, count("column", column), field)
        return field

    def matvec(self, x: ArrayLike) -> Field:
        """A x, in the shape of x: one field or many, (n,) or (n, columns). Also `A @ x`."""
        return self._apply(x, adjoint=False)

    def rmatvec(self, x: ArrayLike) -> Field:
        """A† x, in the shape of x. Also `A.H @ x`."""
        return self._apply(x, adjoint=True)

    __matmul__ = dot = matmat = matvec
    rmatmat = rmatvec

    def adjoint(self) -> "Adjoint":
        """A†, to apply. Also `A.H`."""
        return Adjoint(self)

    H = property(adjoint)

    def _apply(self, x: ArrayLike, *, adjoint: bool) -> Field:
        array = numbers("x", x)
        shape = Shape("x", array.shape, self.shape[0], self.field_shape)
        inputs = shape.split(array)
        outputs = np.empty(inputs.shape, np.complex128)
        with self._lend() as native:
            for vector, output in zip(inputs, outputs, strict=True):
                native.apply(plain(vector, np.complex128), output, adjoint)
        return shape.join(outputs)

    def __repr__(self) -> str:
        pairs = [(field, getattr(self._parameters, field.name)) for field in fields(Parameters)]
        given = [f"{field.name}={value!r}" for field, value in pairs if value != field.default]
        return f"Dirac({self._gauge!r}, {', '.join(given)})"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_idle": []}


class Adjoint:
    """The adjoint of a `Dirac` operator, which SciPy takes as a `LinearOperator` too."""

    def __init__(self, dirac: Dirac) -> None:
        self.H, self.shape, self.dtype = dirac, dirac.shape, dirac.dtype
        self.matvec = self.matmat = self.dot = dirac.rmatvec
        self.rmatvec = self.rmatmat = dirac.matvec

    def __matmul__(self, x: ArrayLike) -> Field:
        return self.matvec(x)
