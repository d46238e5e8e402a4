from itertools import count
from math import comb

import pytest

import dfscomm


def least(noise, m):
    return dfscomm.info(noise, m)["sizes"][0]["least_systems"]


@pytest.mark.parametrize(
    "noise",
    [
        "cyclic:1",
        "cyclic:4",
        "cyclic:9",
        "pauli",
        "s3",
        "dihedral:4",
        "tetrahedral",
        "clifford",
        "icosahedral",
        "weyl:3",
        "cyclic:8:3",
    ],
)
def test_the_limit_is_that_of_the_exact_multiplicities(noise):
    group = dfscomm.noise_group(noise)
    for m in (1, 2, 3, 4, 7, 10, 41, 150):
        assert least(noise, m) == next(
            n for n in count(m) if max(group.multiplicities(n)) >= group.dimension**m
        )


def test_the_limit_in_closed_form():
    assert [least("pauli", m) - m for m in (1, 2, 249_999, 250_000)] == [2, 1, 2, 1]
    assert [least("su2", m) for m in range(1, 9)] == [3, 5, 6, 8, 9, 10, 11, 12]
    for m in (3, 4, 32, 2000):
        assert least("u1", m) == next(n for n in count(m) if comb(n, n // 2) >= 2**m)
    paths = lambda n: max(comb(n, b) - comb(n, b - 1) for b in range(1, n // 2 + 1))  # noqa: E731
    assert least("su2", 700) == next(n for n in count(700) if paths(n) >= 2**700)


@pytest.mark.parametrize("noise", ["pauli", "weyl:3", "s3", "su2"])
@pytest.mark.parametrize("m", [1, 2])
def test_info_gives_the_rate_that_compile_gives(noise, m):
    info, report = dfscomm.info(noise, m), dfscomm.compile(noise, m).report
    rates = info["rates"][0] | info["sizes"][0]
    assert rates["dfs_rate"] == report["rate"]
    assert ("padding" in str(report["notes"])) == (rates["rate"] != report["rate"])
