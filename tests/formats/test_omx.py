"""OMX files as other programs read them, and as Logitflow reads them back."""

import h5py
import numpy as np
import pytest

import logitflow
from support import links, od


def opened(path):
    with h5py.File(path) as file:
        return file["lookup/zone"][()].tolist(), {name: cells[()] for name, cells in file["data"].items()}


@pytest.mark.parametrize("seed", range(4))
def test_a_matrix_is_written_whole_and_reads_back_the_same(tmp_path, seed):
    random = np.random.default_rng(seed)
    ids, cells = [2, 9, 10, 31, 100], random.integers(1, 50, (5, 5)) * (random.random((5, 5)) < 0.5)
    cells[seed], cells[:, seed] = 0, 0
    rows = [["zone", *ids], *([zone, *row] for zone, row in zip(ids, cells))]
    (tmp_path / "m.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    pairs = logitflow.importmatrix(input=tmp_path / "m.csv", output=tmp_path / "od.omx").output
    zones, matrices = opened(tmp_path / "od.omx")
    assert zones == ids
    np.testing.assert_array_equal(matrices["trips"], cells)
    assert logitflow.importmatrix(input=tmp_path / "od.omx").output.equals(pairs)


def test_names_with_slashes_are_matrices_of_their_own(tmp_path):
    lines = links([(1, 2, 4, 1.5, 7)], "fare/km", "fare_km")
    logitflow.skim(lines=lines, skim_fields=["fare/km", "fare_km"], skims_omx=tmp_path / "s.omx")
    matrices = opened(tmp_path / "s.omx")[1]
    assert (matrices["fare_km"][0, 1], matrices["fare_km_"][0, 1]) == (1.5, 7)
    assert logitflow.importmatrix(input=tmp_path / "s.omx", sheet="fare/km").trips == 3


def test_a_matrix_in_a_folder_is_found(tmp_path):
    with h5py.File(tmp_path / "s.omx", "w") as file:
        file["data/trips/day"] = [[0, 5], [2, 0]]
    assert logitflow.importmatrix(input=tmp_path / "s.omx", sheet="trips/day").trips == 7


def test_an_unknown_text_id_leaves_the_zones_numbers(tmp_path):
    lines, demand = links([(1, 2, 4), (2, 10, 3)]), od((1, 10, 5), (2, 1, 6), ("depot", 2, 7))
    result = logitflow.dial(lines=lines, demand=demand, skims_omx=tmp_path / "s.omx")
    zones, matrices = opened(tmp_path / "s.omx")
    assert zones == [1, 2, 10]
    assert matrices["trips"].tolist() == [[0, 0, 5], [6, 0, 0], [0, 0, 0]]
    assert matrices["time"][0, 2] == pytest.approx(7)
    assert np.isnan(matrices["time"][0, 1])
    assert any("leaves out depot" in warning for warning in result.warnings)


def test_text_ids_put_numbers_in_their_order(tmp_path):
    logitflow.skim(lines=links([("1", "10", 4), ("10", "2", 3), ("2", "x", 1)]), skims_omx=tmp_path / "s.omx")
    assert opened(tmp_path / "s.omx")[0] == [b"1", b"2", b"10", b"x"]
