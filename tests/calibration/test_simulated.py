"""The stand-in for a lab and the model's neighbours, against every level of the whole chip."""

import numpy as np
import pytest
from lab import chain, chances_on_chip, shifted
from qiskit import QuantumCircuit

from qiskit_sfq import Coupler, SFQBackend
from qiskit_sfq.calibration.device import backend_counts
from qiskit_sfq.calibration.estimates import Posteriors
from qiskit_sfq.calibration.levels import LinearLevels
from qiskit_sfq.calibration.model import OutcomeModel
from qiskit_sfq.calibration.parameters import MeasuredGroup
from qiskit_sfq.calibration.sequences import Experiment, FreeEvolution, drive
from qiskit_sfq.calibration.simulated import SimulatedQubits
from qiskit_sfq.calibration.spectators import SpectatorEffects
from qiskit_sfq.chip.bare import tuning

CHAIN = chain(4.77, 4.85, 4.775)
RING = chain(4.77, 4.85, 4.79, 4.90, levels=3)
RING = RING.replace(couplers=[*RING.couplers, Coupler((0, 3), strength=2e6)])
HALF = drive(1, 40 / 4.85, 52, 52)
CROSS_RESONANCE = Experiment("", (*HALF, *drive(1, 40 / 4.77, 600, 52, 2), *HALF))
RAMSEY = Experiment(
    "", (*HALF, *HALF, *drive(0, 40 / 4.77, 52, 52), FreeEvolution(80_000), *drive(0, 40 / 4.77, 52, 52))
)


@pytest.mark.parametrize("chip", [CHAIN, RING, chain(4.77, 4.85, 4.93, 4.851, levels=3)])
@pytest.mark.parametrize("experiment", [CROSS_RESONANCE, RAMSEY])
def test_a_pair_is_played_as_on_the_whole_chip(chip, experiment):
    streams = experiment.bitstreams(2, 1)
    exact = chances_on_chip(chip, dict(enumerate(streams)))
    assert SimulatedQubits(chip, (0, 1)).chances(streams) == pytest.approx(exact, abs=2e-4)


def test_the_model_gets_what_the_neighbour_adds():
    qubits = tuple(map(CHAIN.dressed, (0, 1)))
    group = MeasuredGroup((0, 1), qubits, CHAIN.clock(0), surroundings=Posteriors(CHAIN).surroundings((0, 1)))
    truth = np.r_[tuning(qubits[0]), np.zeros(4), tuning(qubits[1]), np.zeros(4), 2e6]
    levels = LinearLevels(group, truth)
    alone, effect = (
        OutcomeModel(levels, truth).predict(CROSS_RESONANCE).chances,
        SpectatorEffects(levels).effect(CROSS_RESONANCE),
    )
    exact = chances_on_chip(CHAIN, dict(enumerate(CROSS_RESONANCE.bitstreams(2, 1))))
    assert 0.01 < np.abs(alone - exact).max() < effect.size
    assert alone + effect.shift == pytest.approx(exact, abs=2e-4)


def test_decay_and_jitter_do_not_drop_the_neighbour():
    design = chain(4.77, 4.85, 4.775, levels=3)
    noise = {"t1": 5e-6, "t2": 4e-6, "jitter": 5e-13, "readout_error": (0.01, 0.04)}
    real = design.replace(qubits=[shifted(qubit, **noise) for qubit in design.qubits])
    backend, shots = SFQBackend(chip=design, actual_chip=real), 4_000_000
    streams = dict(enumerate(CROSS_RESONANCE.bitstreams(2, 1)))
    circuit = QuantumCircuit(3, 2)
    for qubit, bits in streams.items():
        circuit.append(backend.bitstream_gate(bits, np.eye(2), qubit=qubit), [qubit])
    circuit.measure([0, 1], [0, 1])
    exact = backend.run(circuit, shots=shots, coupling="exact", seed_simulator=1).result().get_counts()
    assert backend_counts(backend, 1)(streams, shots) == pytest.approx(dict(exact), abs=2e-3 * shots)
    pair = real.replace(
        qubits=[real.dressed(0, apart_from=[1]), real.dressed(1, apart_from=[0])], couplers=real.couplers[:1]
    )
    alone = backend_counts(SFQBackend(chip=pair), 1)(streams, shots)
    assert alone != pytest.approx(dict(exact), abs=1e-2 * shots)
