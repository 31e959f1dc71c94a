"""Gauge fields and their files."""

import pickle

import numpy as np
import pytest

import multishift
from multishift import GaugeField, read_gauge, write_gauge


def test_the_plaquette_is_that_of_the_links(gauge):
    u = np.moveaxis(gauge.links, 4, 0)

    def square(mu, nu):
        one, other = u[mu] @ np.roll(u[nu], -1, 3 - mu), u[nu] @ np.roll(u[mu], -1, 3 - nu)
        return (one * other.conj()).sum(axis=(-1, -2)).real.mean() / 3

    assert gauge.dims == (2, 4, 2, 4) and u.shape == (4, 4, 2, 4, 2, 3, 3)
    assert gauge.plaquette == pytest.approx(
        np.mean([square(m, n) for m, n in np.ndindex(4, 4) if m < n])
    )
    assert gauge.link_trace == pytest.approx(np.trace(u, axis1=-1, axis2=-2).real.mean() / 3)


def test_links_of_any_order_and_type_come_back(gauge):
    assert np.array_equal(GaugeField(np.asfortranarray(gauge.links)).links, gauge.links)
    assert np.array_equal(pickle.loads(pickle.dumps(gauge)).links, gauge.links)
    unit = np.broadcast_to(np.eye(3, dtype=np.int8), (5, 4, 3, 2, 4, 3, 3))
    assert np.array_equal(GaugeField(unit).links, GaugeField.unit((2, 3, 4, 5)).links)


@pytest.mark.parametrize("format", ["nersc", "ildg", "milc", "openqcd", "npy"])
def test_files_round_trip(gauge, tmp_path, format):
    write_gauge(tmp_path / f"by name.{format}", gauge)
    write_gauge(bytes(tmp_path / "given"), gauge, format)
    for path in tmp_path / f"by name.{format}", tmp_path / "given":
        back = read_gauge(path)
        assert back.info.format == format and all(check["passed"] for check in back.info.checks)
        assert abs(back.links - gauge.links).max() <= (1e-7 if format == "milc" else 0)


def test_numpy_reads_and_writes_the_same_array(gauge, tmp_path):
    write_gauge(tmp_path / "ours.npy", gauge, bits=32)
    assert np.array_equal(np.load(tmp_path / "ours.npy"), gauge.links.astype(np.complex64))
    np.save(tmp_path / "theirs.npy", np.moveaxis(gauge.links, 4, 0))
    back = read_gauge(tmp_path / "theirs.npy", axes="mu,t,z,y,x")
    assert np.array_equal(back.links, gauge.links)


def test_damage_is_an_error_or_a_warning(gauge, tmp_path):
    path = tmp_path / "cfg"
    write_gauge(path, gauge, description="a test")
    data = bytearray(path.read_bytes())
    assert b"a test" in data
    data[-1] ^= 1
    path.write_bytes(data)
    with pytest.raises(ValueError, match="checksum mismatch"):
        read_gauge(path)
    with pytest.warns(UserWarning, match="checksum mismatch"):
        read_gauge(path, ignore_checksums=True)
    with pytest.raises(FileNotFoundError, match="absent"):
        read_gauge(tmp_path / "absent")
    with pytest.raises(FileNotFoundError, match="absent"):
        write_gauge(tmp_path / "absent" / "cfg", gauge)


def test_a_heat_bath_can_be_watched_and_stopped(gauge):
    seen = []

    def watch(sweeps, plaquette):
        seen.append(plaquette)
        if sweeps == 10:
            raise StopIteration

    engine = multishift.Engine(1, simd="scalar")
    field = GaugeField.generate(gauge.dims, 5.8, seed=3, callback=watch, engine=engine)
    assert np.array_equal(field.links, gauge.links)
    assert len(seen) == 10 and seen[-1] == pytest.approx(gauge.plaquette)
