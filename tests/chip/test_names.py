"""Qubits keep the user's names."""

import pytest

from qiskit_sfq import Chip, Transmon

NAMES = ("=D<1>", '5 GHz "Z"')
QUBITS = [Transmon(frequency=4.85e9), Transmon(frequency=4.77e9)]


def named(names=NAMES):
    return Chip(QUBITS, clock_frequency=40e9, couplings={(0, 1): 2e6}, names=names)


def test_names_survive_copies_and_files(tmp_path):
    named().save(tmp_path / "chip.json")
    assert Chip.load(tmp_path / "chip.json") == named()
    assert named().replace(cz_error=0.1).with_stand_ins().names == NAMES
    assert named().replace(qubits=QUBITS[0], couplers=None).names is None
    assert (named().name(1), named(None).name(1)) == (NAMES[1], "1")
    assert (named().to_dict()["version"], named(["0", "1"]).to_dict()["version"]) == (3, 1)


@pytest.mark.parametrize(
    ("names", "cause"), [(["A", "A"], "both named"), (["A"], "1 names for 2"), (["A", 1], "line of text")]
)
def test_bad_names_are_refused(names, cause):
    with pytest.raises(ValueError, match=cause):
        named(names)
