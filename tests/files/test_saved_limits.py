"""load needs memory in proportion to a file's content, and does not blame the file when memory is short."""

import io
import tracemalloc
import zipfile

import numpy as np
import pytest

import willmore_axi as wa
from willmore_axi.cli import main
from willmore_axi.files import checkpoints
from willmore_axi.files.saving.archive import Archive


def peak_memory(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def with_member(path, name, claimed, megabytes, method=zipfile.ZIP_DEFLATED):
    """Save a sphere, with one member that states so many bytes and holds so many megabytes."""
    wa.save(wa.shapes.sphere(), path)
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w", method, True, 1) as new:
        for other in set(old.namelist()) - {name}:
            new.writestr(other, old.read(other))
        with new.open(name, "w") as member:
            np.lib.format.write_array_header_1_0(member, {"descr": "|u1", "fortran_order": False, "shape": (claimed,)})
            for _ in range(megabytes):
                member.write(bytes(10**6))
    return path


@pytest.mark.parametrize(
    ("member", "message"),
    [
        (("notes.npy", 101 * 10**6, 101), "limit is 100,000,000 or 20 times"),
        (("header.npy", 11 * 10**6, 11), "limit of 10,000,000"),
        (("points.npy", 10**15, 0), "damaged.*not of the size"),
        (("notes.npy", 5 * 10**6, 5, zipfile.ZIP_BZIP2), "compression"),
    ],
)
def test_file_past_a_limit_is_refused_before_it_is_unpacked(tmp_path, member, message):
    path = with_member(tmp_path / "a.npz", *member)

    def refused():
        with pytest.raises(ValueError, match=message):
            wa.load(path)

    assert peak_memory(refused) < 10**6


def test_tightly_packed_file_under_the_limit_opens(tmp_path):
    assert wa.load(with_member(tmp_path / "a.npz", "notes.npy", 10**7, 10)) == wa.shapes.sphere()


def test_memory_is_in_proportion_to_the_file(tmp_path):
    wa.save(wa.shapes.sphere(edges=200_000), path := tmp_path / "a.npz")
    assert peak_memory(lambda: wa.load(path)) < 4 * path.stat().st_size


def exhausted(*_, **__):
    raise MemoryError


def test_lack_of_memory_is_called_that_by_load_save_and_the_command(tmp_path, monkeypatch, capsys):
    wa.save(wa.shapes.sphere(), path := tmp_path / "a.npz")
    monkeypatch.setattr(Archive, "array", exhausted)
    with pytest.raises(MemoryError, match=r"a\.npz"):
        wa.load(path)
    with pytest.raises(MemoryError):
        wa.save(wa.shapes.torus(), path)
    assert main(["export", str(path), str(tmp_path / "a.csv")]) == 1
    assert "out of memory" in capsys.readouterr().err


def test_run_outlives_a_checkpoint_that_finds_no_memory(tmp_path, monkeypatch):
    def starve(state):
        if state.time > 0:
            monkeypatch.setattr(checkpoints, "save", exhausted)

    options = {"scheme": wa.Kappa(1e-3, backend="sparse"), "stop_when": starve, "checkpoint": tmp_path / "a.npz"}
    with pytest.warns(UserWarning, match="not enough memory"):
        assert wa.evolve(wa.shapes.sphere(edges=8), wa.Energy(), t_end=2e-3, **options).steps == 2
