"""Each detector's rate in a repetition code: ``qec.noisy_circuit`` beside the multi-level simulator.

In each case one cause of error is made the largest, so that detectors fire in a few per cent of the shots.
Run this file to see every detector. Words after its name choose cases, such as ``fixed zz 3``.
"""

from __future__ import annotations

import itertools
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import stim
from measure import Row

from qiskit_sfq import Chip, ChipQubit, SFQBackend, Transmon, qec
from qiskit_sfq.qec.noise import playable

FREQUENCIES = 4.85e9, 4.77e9, 4.92e9, 4.81e9, 4.89e9
CAUSES = "decay", "kicks", "zz", "leakage"
SHOTS = 100_000


class Case(NamedTuple):
    couplers: str
    cause: str
    qubits: int

    @property
    def rounds(self) -> int:
        # The simulator's time doubles with each measurement in the middle of a circuit.
        return 3 if self.qubits == 3 else 2


def repetition_code(bits: list[int], basis: str, rounds: int) -> stim.Circuit:
    """The even qubits hold ``bits``, and each odd one measures the parity of its two neighbours."""
    data, checks = range(0, 2 * len(bits), 2), range(1, 2 * len(bits) - 1, 2)
    count, circuit = len(checks), stim.Circuit()

    def layer(gate: str, qubits: object) -> None:
        circuit.append(gate, qubits)
        circuit.append("TICK")

    def detector(*back: int) -> None:
        circuit.append("DETECTOR", [stim.target_rec(-k) for k in back])

    if any(bits):
        circuit.append("X", [q for q, bit in zip(data, bits) if bit])
    if basis == "X":
        layer("H", data)
    for turn in range(rounds):
        layer("H", checks)
        for side in (-1, 1):
            layer("CX" if basis == "X" else "CZ", [q for check in checks for q in (check, check + side)])
        layer("H", checks)
        layer("MR", checks)
        for k in range(count, 0, -1):
            detector(*([k, k + count] if turn else [k]))
    if basis == "X":
        layer("H", data)
    circuit.append("M", data)
    for k in range(count, 0, -1):
        detector(k, k + 1, k + len(data))
    return circuit


def codes(case: Case) -> list[stim.Circuit]:
    """Logical 0 and logical 1.

    ZZ shows only in the X basis, and only while a neighbour is in 1. So there the data alternate, and each
    check reads 1. The cause "zz-at-rest" has checks that read 0.
    """
    basis, alternate = "X" if case.cause.startswith("zz") else "Z", case.cause == "zz"
    bits = [k % 2 if alternate else 0 for k in range(case.qubits // 2 + 1)]
    return [repetition_code([bit ^ logical for bit in bits], basis, case.rounds) for logical in (0, 1)]


def _chip(case: Case, measure_duration: float = 250e-9, **drive: float) -> Chip:
    pairs = [(q, q + 1) for q in range(case.qubits - 1)]
    if case.couplers == "tunable":
        return Chip.with_tunable_couplers(pairs, measure_duration=measure_duration, **drive)
    qubits = [ChipQubit(Transmon(f, -310e6), **drive) for f in FREQUENCIES[: case.qubits]]
    couplings = dict.fromkeys(pairs, 2e6)
    return Chip(qubits, clock_frequency=40e9, couplings=couplings, measure_duration=measure_duration)


def backend_for(case: Case) -> SFQBackend:
    """Noise is given to the actual chip alone, so that the cases share their searches."""
    fixed = case.couplers == "fixed"
    if case.cause == "leakage":
        backend = SFQBackend(chip=_chip(case, kick_angle=0.1 if fixed else 0.07), ramp_cycles=0)
        # Bare trains of strong kicks reach levels that a state of three would lose.
        backend.set_options(levels=Transmon.levels)
        return backend
    if case.cause.startswith("zz"):
        return SFQBackend(chip=_chip(case, 700e-9 if fixed else 4e-6), cancel_zz=False)
    chip = _chip(case)
    if case.cause == "decay":
        life = 40e-6 if fixed else 15e-6
        qubits = [replace(q, transmon=replace(q.transmon, t1=life, t2=life)) for q in chip.qubits]
    else:
        harm = 5e-6 if fixed else 1e-4
        qubits = [replace(q, kick_loss=harm, kick_dephasing=harm) for q in chip.qubits]
    return SFQBackend(chip=chip, actual_chip=chip.replace(qubits=qubits))


def simulated_rates(circuits: list[stim.Circuit], backend: SFQBackend, shots: int = SHOTS) -> np.ndarray:
    """The mean over the circuits, from the bits that ``run`` measures."""
    rates = []
    for seed, circuit in enumerate(circuits):
        counts = backend.run(playable(circuit), shots=shots, seed_simulator=seed).result().get_counts()
        bits = np.array([[bit == "1" for bit in reversed(key)] for key in counts])
        fired = circuit.compile_m2d_converter().convert(measurements=bits, append_observables=False)
        rates.append(np.average(fired, axis=0, weights=list(counts.values())))
    return np.mean(rates, axis=0)


def twirled_rates(circuits: list[stim.Circuit], backend: SFQBackend, shots: int = 10 * SHOTS) -> np.ndarray:
    """The mean over the circuits, from Stim's samples of the noisy ones."""
    samplers = [qec.noisy_circuit(circuit, backend).compile_detector_sampler(seed=1) for circuit in circuits]
    return np.mean([sampler.sample(shots).mean(axis=0) for sampler in samplers], axis=0)


def worst_ratio(twirled: np.ndarray, simulated: np.ndarray, shots: int = 2 * SHOTS) -> float:
    """The ratio furthest from 1, once each simulated rate has moved up to two standard errors closer."""
    chance = 2 * np.sqrt(np.maximum(simulated, 1 / shots) / shots)
    ratios = twirled / np.clip(twirled, simulated - chance, simulated + chance)
    return float(ratios[np.abs(ratios - 1).argmax()])


def _cases(*causes: str) -> list[Case]:
    return [Case(*values) for values in itertools.product(("tunable", "fixed"), causes, (3, 5))]


def _row(case: Case, target: tuple[str, float] | None) -> Row:
    circuits, backend = codes(case), backend_for(case)
    twirled, simulated = twirled_rates(circuits, backend), simulated_rates(circuits, backend)
    ratio = worst_ratio(twirled, simulated)
    return Row(
        f"{case.qubits} qubits, {case.couplers} couplers, {case.cause}: worst gap, at a ratio of {ratio:.2f}",
        " ".join(f"{rate:.2%}" for rate in twirled),
        "run: " + " ".join(f"{rate:.2%}" for rate in simulated),
        abs(ratio - 1),
        target,
    )


def detector_rates() -> Iterator[Row]:
    for case in _cases(*CAUSES):
        yield _row(case, ("<=", 0.25))


def detector_rates_at_rest() -> Iterator[Row]:
    """Twirling averages over the checks' states, but these rest in 0, where ZZ does no harm."""
    for case in _cases("zz-at-rest"):
        yield _row(case, None)


ALL = [detector_rates, detector_rates_at_rest]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for chosen in _cases(*CAUSES, "zz-at-rest"):
        if set(sys.argv[1:]) <= set(map(str, chosen)):
            print(*_row(chosen, None).cells()[:3], sep="\n    ", flush=True)
