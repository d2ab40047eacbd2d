"""The chip for a code."""

import pytest

from qiskit_sfq import SFQBackend

stim = pytest.importorskip("stim")

from qiskit_sfq import qec  # noqa: E402
from qiskit_sfq.qec.chips import check_fits  # noqa: E402


def surface(distance, kind="rotated"):
    return stim.Circuit.generated(f"surface_code:{kind}_memory_z", distance=distance, rounds=3)


@pytest.mark.parametrize("couplers", ["tunable", "fixed"])
def test_the_chip_has_the_codes_shape_and_the_given_noise(couplers):
    noise = {"t1": 280e-6, "t2": 170e-6, "measure_duration": 250e-9, "readout_error": 5e-3, "kick_loss": 1e-6}
    chip = qec.chip_for(surface(3), couplers=couplers, **noise)
    check_fits(surface(3), chip)
    assert (chip.num_qubits, len(chip.couplers), chip.measure_duration) == (17, 24, 250e-9)
    assert chip.is_coupled and chip.has_tunable_couplers == (couplers == "tunable")
    found = {(q.transmon.t1, q.transmon.t2, q.readout_error, q.kick_loss) for q in chip.qubits}
    assert found == {(280e-6, 170e-6, (5e-3, 5e-3), 1e-6)}


@pytest.mark.parametrize("code", [surface(7), surface(3, "unrotated")], ids=["rotated", "unrotated"])
def test_a_grid_repeats_five_frequencies_that_do_not_collide(code):
    chip = qec.chip_for(code, couplers="fixed", t1=280e-6, t2=170e-6)
    assert len({qubit.transmon.frequency for qubit in chip.qubits}) == 5
    # A collision gives ten times the usual error, which is near 1%.
    assert SFQBackend(chip=chip).diagnose().to_dict()["couplers"][0]["error"] < 0.02


def test_a_circuit_off_the_grid_is_planned():
    code = stim.Circuit("QUBIT_COORDS(0, 0) 0\nQUBIT_COORDS(5, 0) 3\nCZ 0 3")
    chip = qec.chip_for(code, couplers="fixed", measure_duration=1e-6)
    assert chip.measure_duration == 1e-6 and chip.neighbours(0) == {1: 2e6}
    assert SFQBackend(chip=chip).diagnose().to_dict()["couplers"][0]["error"] < 2e-3


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="tunable"):
        qec.chip_for(surface(3), couplers="flux")
    with pytest.raises(ValueError, match="no two-qubit gate"):
        qec.chip_for(stim.Circuit("M 0 1"))
    with pytest.raises(TypeError, match="from_file"):
        qec.chip_for("code.stim")
