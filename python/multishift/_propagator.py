"""All columns of a quark propagator for many masses, and their pions."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import Array, listed, numbers, plain, reals
from ._dirac import ActionOptions, Dirac, action_of, mass_of
from ._gauge import GaugeField, native_gauge
from ._options import SolverOptions, settings_of
from ._progress import Callback, Watcher
from ._report import Report, Run, summary, warn_of_misses
from ._vectors import Shape

# As in the command: the slices are held to a multiple of the tolerance, within these limits.
SLICE_FACTOR, LEAST, LEAST_IN_SINGLE, MOST = 1e3, 1e-7, 1e-5, 1e-2


class PropagatorOptions(ActionOptions, SolverOptions, total=False):
    pass


@dataclass(frozen=True, eq=False)
class Propagator(Report):
    """The result of `propagator`. The first axis of each array counts the quarks."""

    masses: NDArray[np.float64]
    """The bare mass of each quark."""
    twisted_masses: NDArray[np.float64]
    """Its twisted mass."""
    pion: NDArray[np.float64] = field(repr=False)
    """C(t) = Σ |x|² over space and all columns, with t counted from the source's time slice."""
    effective_mass: NDArray[np.float64] = field(repr=False)
    """From C(t)/C(t + 1) in the cosh form, or as its log if time is open. NaN where none fits."""
    x: NDArray[np.complex128] | None = field(repr=False)
    """Of the shape (quarks, columns) + a field's shape, if the solutions were kept."""


@dataclass(frozen=True)
class Group:
    """Quarks that are the shifts of one operator."""

    places: list[int]
    shifts: list[complex]
    keywords: dict[str, Any]


@dataclass
class Gatherer:
    """Adds each solution to its pion, and keeps it if there is an array for that."""

    pions: list[_native.Pion]
    solutions: Array | None
    scratch: Array
    places: list[int]
    first_column: int

    def place(self, column: int, shift: int) -> Array:
        if self.solutions is None:
            return self.scratch
        vector: Array = self.solutions[self.places[shift], self.first_column + column]
        return vector

    def filled(self, column: int, shift: int) -> None:
        self.pions[self.places[shift]].add(self.place(column, shift))


def propagator(
    gauge: GaugeField,
    mass: ArrayLike | None = None,
    *,
    kappa: ArrayLike | None = None,
    twisted_mass: ArrayLike = 0.0,
    naik_epsilon: ArrayLike = 0.0,
    source: str | ArrayLike = "point",
    keep: bool = True,
    callback: Callback | None = None,
    progress: bool = False,
    **options: Unpack[PropagatorOptions],
) -> Propagator:
    """Solves D x = b for all columns of a source and all masses, and sums their pions.

    Every time slice of a solution is held to `slice_tol`, so that a heavy pion's tail is right. By
    default that is 1000 times `tol`, from 1e-7 to 1e-2.

    Parameters
    ----------
    gauge
        The thin links.
    mass, kappa
        The bare masses, or the hopping parameters, in any order. Give one of the two.
    twisted_mass
        One μ for all masses, or several at one mass, which then share a Krylov space.
    naik_epsilon
        For HISQ: one value, or one for each mass. Masses of equal ε share a Krylov space.
    source
        "point[:x,y,z,t]", "wall[:t]" or "noise[:seed]", or an array of the shape (columns,) + a
        field's shape, for which t counts from 0.
    keep
        Whether to return the solutions. The pions need none of their memory.
    callback, progress
        As in `solve`. Each ε has columns of its own.
    **options
        See `ActionOptions` and `SolverOptions`.
    """
    given = dict(options)
    shared = {name: given.pop(name) for name in ActionOptions.__optional_keys__ if name in given}
    action, settings = cast(ActionOptions, shared), settings_of(given)
    if mass is None and kappa is not None:
        mass = [mass_of(each, action_of(action)) for each in listed("kappa", kappa)]
    elif mass is None or kappa is not None:
        raise TypeError("give either mass or kappa")
    masses, mus, epsilons = quarks(mass, twisted_mass, naik_epsilon)
    settle_tolerances(settings, len(masses))
    is_open = native_gauge(gauge).is_open()
    origin = source if isinstance(source, str) else "point"
    pions = [_native.Pion(gauge.dims, origin) for _ in masses]

    runs, solutions, all_groups = [], None, groups(masses, mus, epsilons)
    with Watcher(callback, progress) as watcher:
        for number, group in enumerate(all_groups):
            dirac = Dirac(gauge, **group.keywords, **action)
            sources = Sources(dirac, source, times_gamma5="system" in group.keywords)
            if keep and solutions is None:
                solutions = np.empty((len(masses), sources.count, dirac.shape[0]), np.complex128)
            scratch = np.empty(dirac.shape[0], np.complex128)
            watcher.columns = len(all_groups) * sources.count
            own = settings_for(settings, group.places)
            with dirac._lend() as native:
                together = _native.columns(native, own, group.shifts, sources.count)
                for first, batch in sources.batches(together):
                    sink = Gatherer(pions, solutions, scratch, group.places, first)
                    look = watcher.native(number * sources.count + first)
                    reports = _native.solve(native, own, group.shifts, batch, [], sink, look)
                    runs += [Run(report, group.places) for report in reports]
            field_shape, is_open = dirac.field_shape, is_open or dirac._parameters.boundary[3] == 0
            # The next operator needs the room.
            del dirac, native, sources

    effective = [pion.log_masses() if is_open else pion.cosh_masses() for pion in pions]
    result = Propagator(
        **summary(runs, masses.shape),
        masses=masses,
        twisted_masses=mus,
        pion=np.array([pion.correlator() for pion in pions]),
        effective_mass=np.array(effective, np.float64),
        x=None if solutions is None else solutions.reshape(solutions.shape[:2] + field_shape),
    )
    if not watcher.stopped:
        twisted = len(set(mus)) > 1
        warn_of_misses(result, "twisted mass" if twisted else "mass", mus if twisted else masses)
    return result


def quarks(mass: ArrayLike, mu: ArrayLike, epsilon: ArrayLike) -> list[Array]:
    """The mass, the twisted mass and the Naik ε of each quark."""
    names = "mass", "twisted_mass", "naik_epsilon"
    lists = [reals(*pair).reshape(-1) for pair in zip(names, (mass, mu, epsilon), strict=True)]
    for name, values in zip(names, lists, strict=True):
        if not (values.size and np.isfinite(values).all()):
            raise ValueError(f"{name} must be one finite number or more, not {values.tolist()}")
    masses, mus, epsilons = map(len, lists)
    if masses > 1 and mus > 1:
        raise ValueError("several twisted masses need one mass, since only they are then shifts")
    if epsilons not in (1, masses):
        raise ValueError(f"naik_epsilon has {epsilons} values; give one, or one for each mass")
    return [array.copy() for array in np.broadcast_arrays(*lists)]


def groups(masses: Array, mus: Array, epsilons: Array) -> list[Group]:
    if len(set(mus)) > 1:
        # (D + iμγ5) x = b is (γ5 D + iμ) x = γ5 b, with the same residual.
        keywords = {"mass": masses[0], "naik_epsilon": epsilons[0], "system": "hermitian"}
        return [Group(list(range(len(mus))), (1j * mus).tolist(), keywords)]
    return [
        Group(
            np.flatnonzero(epsilons == epsilon).tolist(),
            masses[epsilons == epsilon].tolist(),
            {"mass": 0.0, "twisted_mass": mus[0], "naik_epsilon": epsilon},
        )
        for epsilon in dict.fromkeys(epsilons)
    ]


def settle_tolerances(settings: dict[str, Any], count: int) -> None:
    least = LEAST_IN_SINGLE if settings.get("precision") == "single" else LEAST
    tolerances = np.array(settings.get("tol", [0.0]))
    settings.setdefault("slice_tol", np.clip(SLICE_FACTOR * tolerances, least, MOST).tolist())
    for name in ("tol", "slice_tol"):
        if len(settings.get(name, [])) not in (0, 1, count):
            message = f"{name} has {len(settings[name])} values; give one, or one for each quark"
            raise ValueError(message)


def settings_for(settings: dict[str, Any], places: list[int]) -> dict[str, Any]:
    """Of each list with a value for every quark, a group takes its own."""
    lists = {name: value for name, value in settings.items() if np.size(value) > 1}
    return settings | {name: [values[place] for place in places] for name, values in lists.items()}


class Sources:
    """The columns of a source, of which only a few are in memory at a time."""

    def __init__(self, dirac: Dirac, source: str | ArrayLike, *, times_gamma5: bool) -> None:
        self.dirac, self.times_gamma5 = dirac, times_gamma5
        self.count = int(np.prod(dirac.field_shape[4:]))
        if times_gamma5 and self.count != 12:
            raise ValueError(f"{dirac.action} quarks have no twisted mass; Wilson's do")
        self.source: str | Array
        if isinstance(source, str):
            self.source = source
        else:
            array = numbers("source", source)
            self.source = Shape("source", array.shape, dirac.shape[0], dirac.field_shape).split(
                array
            )
            self.count = len(self.source)

    def column(self, index: int) -> Array:
        if isinstance(self.source, str):
            vector = self.dirac.source(self.source, index).reshape(-1)
        else:
            vector = plain(self.source[index], np.complex128)
        if self.times_gamma5:
            return (vector.reshape(-1, 2, 6) * [[1], [-1]]).reshape(-1)
        return vector

    def batches(self, size: int) -> Iterator[tuple[int, list[Array]]]:
        for first in range(0, self.count, size):
            yield first, [self.column(index) for index in range(self.count)[first : first + size]]
