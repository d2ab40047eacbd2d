"""Each detector's rate in the noisy circuit, against the multi-level simulator's measured bits."""

from dataclasses import replace

import numpy as np
import pytest

from qiskit_sfq import SFQBackend

stim = pytest.importorskip("stim")

from qiskit_sfq import qec  # noqa: E402
from qiskit_sfq.qec.noise import playable  # noqa: E402

pytestmark = pytest.mark.filterwarnings(
    "ignore:What this run leaves out", "ignore:this chip's measurements are perfect"
)

SHOTS = 100_000


def code(ones, basis):
    """Two rounds in which qubit 1 measures the parity of qubits 0 and 2."""
    turn, gate = ("H 0 2; TICK", "CX") if basis == "X" else ("TICK", "CZ")
    check = f"H 1; TICK; {gate} 1 0; TICK; {gate} 1 2; TICK; H 1; TICK; MR 1; TICK"
    text = f"X {ones}; {turn}; {check}; DETECTOR rec[-1]; {check}; DETECTOR rec[-1] rec[-2]; {turn}; M 0 2"
    return stim.Circuit(f"{text}; DETECTOR rec[-1] rec[-2] rec[-3]".replace(";", "\n"))


def simulated(circuit, backend):
    counts = backend.run(playable(circuit), shots=SHOTS, seed_simulator=1).result().get_counts()
    bits = np.array([[bit == "1" for bit in reversed(key)] for key in counts])
    fired = circuit.compile_m2d_converter().convert(measurements=bits, append_observables=False)
    return np.average(fired, axis=0, weights=list(counts.values()))


def twirled(circuit, backend):
    return qec.noisy_circuit(circuit, backend).compile_detector_sampler(seed=1).sample(4 * SHOTS).mean(axis=0)


def assert_rates_agree(circuits, backend):
    expected = np.mean([simulated(circuit, backend) for circuit in circuits], axis=0)
    found = np.mean([twirled(circuit, backend) for circuit in circuits], axis=0)
    assert expected.max() > 0.01
    # The absolute part allows for chance in the quiet detectors.
    np.testing.assert_allclose(found, expected, rtol=0.25, atol=5e-4)


@pytest.fixture(scope="module", params=["tunable", "fixed"])
def chip(request):
    return qec.chip_for(code("", "Z"), couplers=request.param, measure_duration=250e-9)


def with_noise(chip, life=None, **drive):
    qubits = [replace(q, transmon=replace(q.transmon, t1=life, t2=life), **drive) for q in chip.qubits]
    return SFQBackend(chip=chip, actual_chip=chip.replace(qubits=qubits))


@pytest.mark.parametrize("chip", ["tunable"], indirect=True)
def test_decay_agrees_in_the_mean_of_logical_0_and_1(chip):
    assert_rates_agree([code("", "Z"), code("0 2", "Z")], with_noise(chip, life=20e-6))


def test_the_loss_by_kicks_spares_a_check_that_starts_in_0(chip):
    """An average over all of the check's states would give up to four times the rate."""
    backend = with_noise(chip, kick_loss=3e-4 if chip.has_tunable_couplers else 1e-5)
    assert_rates_agree([code("", "Z"), code("0 2", "Z")], backend)


def test_zz_agrees_while_a_check_reads_1(chip):
    slow = chip.replace(measure_duration=4e-6 if chip.has_tunable_couplers else 700e-9)
    assert_rates_agree([code("0", "X"), code("2", "X")], SFQBackend(chip=slow, cancel_zz=False))
