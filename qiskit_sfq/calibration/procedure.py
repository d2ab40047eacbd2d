"""Calibrating a chip: each qubit alone, and then each coupled pair."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.calibration.bare import kick_angle_doubt, mixing
from qiskit_sfq.calibration.device import CountsFunction, backend_counts, run_experiment
from qiskit_sfq.calibration.estimates import Knowledge
from qiskit_sfq.calibration.parameters import (
    FIELDS,
    STRENGTH,
    Belief,
    Field,
    Group,
    independent,
    qubit_prior,
    strength_prior,
)
from qiskit_sfq.calibration.records import FitRecord, record
from qiskit_sfq.calibration.result import Calibration
from qiskit_sfq.calibration.rounds import PAIR_SHARES, QUBIT_SHARES, Rounds
from qiskit_sfq.chip.chip import Chip, check_chip

MIN_SHOTS = 5_000
MAX_SHOTS = 10**8


def calibrate(
    backend: SFQBackend | CountsFunction,
    *,
    shots: int = 200_000,
    pair_shots: int = 400_000,
    seed: int | None = None,
    chip: Chip | None = None,
    qubits: Iterable[int] | None = None,
    max_length: float | None = None,
) -> Calibration:
    """Measure each qubit's frequency, anharmonicity and kick angle, and each coupler's J, from counts.

    Args:
        backend: An :class:`SFQBackend`, or your own hardware as a function ``(bitstreams, shots)``. It gets
            a dict with a bitstream for each of one or two qubits, plays them from the ground state on
            the designed clocks, and returns counts such as ``{"01": 480, "11": 20}``, lowest qubit last.
        shots: The budget for each qubit, at least 5,000.
        pair_shots: The budget for each coupled pair, likewise.
        seed: Makes a backend's counts the same every time.
        chip: The design, when ``backend`` is a function. A backend has its own.
        qubits: Calibrate only these, and the couplers between them. The rest keep their design.
        max_length: The longest wait or train, in s, for a device that drifts or a controller with little
            memory. The pulses around it come on top. By default T1 and T2 set the limit.

    Raises:
        CalibrationError: If a qubit does not respond, if the device is outside the capture range, or if
            the counts do not fit the model.
    """
    shots = checks.integer("shots", shots, MIN_SHOTS, MAX_SHOTS)
    pair_shots = checks.integer("pair_shots", pair_shots, MIN_SHOTS, MAX_SHOTS)
    design, counts = _device(backend, chip, None if seed is None else checks.integer("seed", seed))
    chosen = _chosen_qubits(design, qubits)
    pairs = [(a, b) for a in chosen for b in sorted(design.neighbours(a)) if a < b and b in chosen]
    longest = math.inf if max_length is None else checks.seconds("max_length", max_length, 1.0, low=1e-8)
    calibrator = _Calibrator(design, counts, longest)
    stages = [calibrator.measure_qubit(qubit, shots) for qubit in chosen]
    stages += [calibrator.measure_pair(pair, pair_shots) for pair in pairs]
    total = len(chosen) * len(QUBIT_SHARES) + len(pairs) * len(PAIR_SHARES)
    for _ in with_progress(chain(*stages), total, "Calibrating"):
        pass
    return Calibration(calibrator.knowledge, calibrator.fits, None if callable(backend) else backend)


def _device(
    backend: SFQBackend | CountsFunction, chip: Chip | None, seed: int | None
) -> tuple[Chip, CountsFunction]:
    if callable(backend):
        if chip is None:
            raise ValueError("a function does not say what it drives: give the designed Chip as chip=")
        return check_chip(chip), backend
    if not hasattr(backend, "bitstream_gate"):
        raise TypeError(
            f"backend must be an SFQBackend, or a function from bitstreams and shots to counts, got "
            f"{type(backend).__name__}"
        )
    if chip is not None:
        raise ValueError("chip= is for a function; a backend is calibrated from its own designed chip")
    return backend.chip, backend_counts(backend, seed)


def _chosen_qubits(design: Chip, qubits: Iterable[int] | None) -> list[int]:
    """A chip of like qubits lists one, which stands for them all."""
    if qubits is None:
        return list(range(len(design.qubits)))
    chosen = {
        checks.integer("a qubit in qubits", q, 0, len(design.qubits) - 1) for q in checks.as_list(qubits)
    }
    if not chosen:
        raise ValueError("qubits is empty; leave it out to calibrate every qubit")
    return sorted(chosen)


class _Calibrator:
    """A calibration under way. Its methods yield after each round, for the progress bar."""

    def __init__(self, design: Chip, counts: CountsFunction, max_length: float) -> None:
        self._design, self._max_length = design, max_length
        self._runner = partial(run_experiment, counts)
        self.knowledge = Knowledge(design)
        self.fits: list[FitRecord] = []

    def measure_qubit(self, qubit: int, shots: int) -> Iterator[None]:
        mean, covariance = yield from self._rounds((qubit,), qubit_prior(self._design.dressed(qubit)), shots)
        doubts = np.zeros(FIELDS)
        doubts[Field.KICK_ANGLE] = mean[Field.KICK_ANGLE] * kick_angle_doubt(self._design, qubit)
        self.knowledge.qubits[qubit] = Belief(mean, covariance + np.diag(doubts**2))

    def measure_pair(self, pair: tuple[int, int], shots: int) -> Iterator[None]:
        """Find J, starting from what is known of the two qubits, which the pair's counts then sharpen."""
        strength = strength_prior(self._design.neighbours(pair[0])[pair[1]])
        prior = independent([*(self.knowledge.qubits[qubit] for qubit in pair), strength])
        belief = yield from self._rounds(pair, prior, shots)
        for place, qubit in enumerate(pair):
            self.knowledge.qubits[qubit] = belief.part(place * FIELDS, FIELDS)
        self.knowledge.strengths[pair] = belief.part(STRENGTH, 1)

    def _rounds(self, qubits: tuple[int, ...], prior: Belief, shots: int) -> Generator[None, None, Belief]:
        design = self._design
        designs, clock = tuple(map(design.dressed, qubits)), design.clock(qubits[0])
        rounds = Rounds(Group(qubits, designs, clock, mixing(design, qubits), self._max_length), prior)
        yield from rounds.run(self._runner, shots)
        self.fits.append(record(rounds))
        return rounds.fit.belief
