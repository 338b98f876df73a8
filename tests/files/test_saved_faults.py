"""A damaged, foreign or newer file is refused as such."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from identical import bits

import willmore_axi as wa
from willmore_axi.files.saved import read

PINNED = Path(__file__).parent / "saved"
NAMES = ["curve", "kappa", "adaptive", "equilibrium", "branch"]


def loaded(data):
    return read(io.BytesIO(data), "The file")


def parts(name):
    with np.load(PINNED / f"{name}.npz") as file:
        arrays = dict(file)
    return json.loads(arrays.pop("header").item()), arrays


def packed(header, arrays, write=np.savez):
    write(stream := io.BytesIO(), header=np.array(json.dumps(header).encode()), **arrays)
    return stream.getvalue()


def assert_damaged(data, cause=""):
    with pytest.raises(ValueError, match=f"^The file is damaged: .*{cause}"):
        loaded(data)


def assert_damaged_or_unchanged(data, name):
    try:
        result = loaded(data)
    except ValueError as error:
        assert "is damaged" in str(error)
    else:  # a date in the zip's index, say
        assert bits(result) == bits(wa.load(PINNED / f"{name}.npz"))


def test_file_cut_at_any_length_is_damaged():
    data = (PINNED / "curve.npz").read_bytes()
    for length in range(len(data)):
        assert_damaged(data[:length])


def test_no_flipped_byte_changes_a_curve_unnoticed():
    data = (PINNED / "curve.npz").read_bytes()
    for at in range(len(data)):
        assert_damaged_or_unchanged(data[:at] + bytes([data[at] ^ 0xFF]) + data[at + 1 :], "curve")


@settings(max_examples=300)
@given(st.sampled_from(NAMES), st.integers(0, 10**6), st.integers(1, 255))
def test_no_flipped_bits_change_a_result_unnoticed(name, place, mask):
    data = bytearray((PINNED / f"{name}.npz").read_bytes())
    data[-place % len(data)] ^= mask
    assert_damaged_or_unchanged(bytes(data), name)


@pytest.mark.parametrize("name", [*NAMES, "version3/energy_stable"])
def test_each_array_must_be_there_in_its_shape_and_type_and_hold_numbers(name):
    header, arrays = parts(name)
    for key, array in arrays.items():
        assert_damaged(packed(header, {k: v for k, v in arrays.items() if k != key}), f"{key}' is missing")
        faulty = [array[..., None], array.astype(np.float32), array.astype(object), array + np.nan]
        if key != "save_at":
            faulty += [array[:-1], array[..., :-1], np.concatenate([array, array])]
        for wrong in faulty:
            assert_damaged(packed(header, arrays | {key: wrong}))


def damaged_copies(value):
    """Yield a JSON value with each of its entries in turn left out or spoilt."""
    yield from (float("nan"), [[1]], {"x": 1})
    if isinstance(value, dict):
        for key in value:
            yield {k: v for k, v in value.items() if k != key} if key not in ("area", "volume") else 0
            yield from (value | {key: wrong} for wrong in damaged_copies(value[key]))
    elif isinstance(value, list):
        for k, item in enumerate(value):
            yield from ([*value[:k], wrong, *value[k + 1 :]] for wrong in damaged_copies(item))


@pytest.mark.parametrize("name", NAMES)
def test_each_entry_of_the_header_is_checked(name):
    header, arrays = parts(name)
    for key in header.keys() - {"format", "written_by"}:
        assert_damaged(packed({k: v for k, v in header.items() if k != key}, arrays), "missing")
        for wrong in damaged_copies(header[key]):
            assert_damaged(packed(header | {key: wrong}, arrays))


@pytest.mark.parametrize(
    ("name", "key", "index", "value", "cause"),
    [
        ("curve", "points", (1, 0), -1, "across the axis"),
        ("curve", "points", (1, 0), 0, "across the axis"),
        ("curve", "points", (1, 0), 2, "repeated"),
        ("curve", "points", (3, 0), 0.5, "off the axis"),
        ("curve", "points", (1, 1), 1e200, "size"),
        ("curve", "curve_ends", 0, -1, "number of ends"),
        ("kappa", "snapshot_curves", 1, 3, "number of a curve"),
        ("kappa", "snapshot_times", 1, 0, "snapshot_times"),
        ("kappa", "restart_points", (3, 1), 0.123, "last snapshot"),
        ("kappa", "restart_clock", 2, 11, "dt"),
        ("kappa", "restart_watch", 1, -1, "count of steps"),
        ("kappa", "restart_stride", 0, 0, "stride"),
        ("kappa", "restart_stride", 0, 2, "rows"),
        ("adaptive", "restart_shares", -1, 1e-9, "shares"),
        ("adaptive", "restart_clock", 2, np.inf, "clock"),
        ("adaptive", "restart_rows", (2, 0), -1, "across the axis"),
        ("branch", "branch_unstable_modes", 0, -1, "negative"),
    ],
)
def test_values_that_no_solver_leaves_are_refused(name, key, index, value, cause):
    header, arrays = parts(name)
    arrays[key][index] = value
    assert_damaged(packed(header, arrays), cause)


@pytest.mark.parametrize(
    "change",
    [{"reason": "bored"}, {"stats": [1]}, {"stats": {"elements": -1}}, {"scheme": {"type": "custom", "dt": 1e-3}}],
    ids=str,
)
def test_entries_of_the_third_format_are_checked(change):
    header, arrays = parts("version3/kappa")
    assert_damaged(packed(header | change, arrays))


def test_file_without_its_header_is_damaged():
    np.savez(stream := io.BytesIO(), **parts("kappa")[1])
    assert_damaged(stream.getvalue(), "header is missing")


def test_other_byte_order_layout_and_compression_give_the_same_run():
    header, arrays = parts("kappa")
    swapped = {key: np.asfortranarray(a.astype(a.dtype.newbyteorder(">"))) for key, a in arrays.items()}
    run = loaded(packed(header, swapped, np.savez_compressed))
    assert bits(run) == bits(wa.load(PINNED / "kappa.npz"))
    assert all(array.flags.c_contiguous for array in run._restart.values())


def test_newer_file_is_called_newer_whatever_else_it_holds():
    with pytest.raises(ValueError, match=r"newer.*version 4.*upgrade"):
        loaded(packed({"format": "willmore-axi", "version": 4}, {"new": np.array([{}])}))


@pytest.mark.parametrize(
    "write",
    [
        lambda file: file.write(b"r,z\n0,1\n"),
        lambda file: np.save(file, np.eye(2)),
        lambda file: np.savez(file, points=np.eye(2)),
        lambda file: np.savez(file, header=np.array([{"a": 1}])),
        lambda file: file.write(packed({"format": "other", "note": "willmore-axi", "version": 9}, {})),
    ],
)
def test_other_programs_files_are_called_foreign(tmp_path, write):
    with open(tmp_path / "other.npz", "wb") as file:
        write(file)
    with pytest.raises(ValueError, match=r"other\.npz is not a willmore-axi file"):
        wa.load(tmp_path / "other.npz")


def test_missing_file_is_not_called_damaged(tmp_path):
    with pytest.raises(FileNotFoundError):
        wa.load(tmp_path / "none.npz")
