"""Calibrating a chip: each qubit, then each coupled pair, and then all the fits once more."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from qiskit_sfq._support import checks
from qiskit_sfq._support.progress import with_progress
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.calibration.device import CountsFunction, backend_counts, run_experiment
from qiskit_sfq.calibration.estimates import Posteriors
from qiskit_sfq.calibration.neighbourhood import kick_angle_doubt, mixing
from qiskit_sfq.calibration.parameters import (
    FIELDS,
    STRENGTH,
    Field,
    Gaussian,
    MeasuredGroup,
    independent,
    qubit_prior,
    strength_prior,
)
from qiskit_sfq.calibration.rejections import possible_device
from qiskit_sfq.calibration.result import Calibration, CalibrationError
from qiskit_sfq.calibration.rounds import PAIR_SHARES, QUBIT_SHARES, Rounds
from qiskit_sfq.chip.chip import Chip, check_chip, check_playable, refuse_tunable

MIN_SHOTS = 5_000
MAX_SHOTS = 10**8
_MOST_CAUSES = 3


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

    Weak kicks narrow the capture range. If a train turns the qubit R times a second (24 million by default),
    the frequency may be off by at most R/2, and the anharmonicity by 3R/2.

    The model only samples the decay during a train. The fit counts that as extra noise, and likewise at
    least a tenth of the neighbours' effect, which widens the intervals.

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
            memory. The pulses around it come on top. By default, waits stop at half of the shorter of
            T1 and T2, or at 2²¹ ticks. Trains stop at a fiftieth of it, or at 4,096 periods.

    Raises:
        CalibrationError: If a qubit does not respond, if the device is outside the capture range, or if
            the counts do not fit the model. The others are measured first, and are in its ``partial``.
    """
    shots = checks.integer("shots", shots, MIN_SHOTS, MAX_SHOTS)
    pair_shots = checks.integer("pair_shots", pair_shots, MIN_SHOTS, MAX_SHOTS)
    design, counts = _device(backend, chip, None if seed is None else checks.integer("seed", seed))
    refuse_tunable(design, "calibrate", "it has no experiments for a coupler or its flux")
    check_playable(design)
    chosen = _chosen_qubits(design, qubits)
    pairs = [(a, b) for a in chosen for b in sorted(design.neighbours(a)) if a < b and b in chosen]
    longest = math.inf if max_length is None else checks.seconds("max_length", max_length, 1.0, low=1e-8)
    calibrator = _Calibrator(design, counts, longest)
    stages = [calibrator.measure((qubit,), shots) for qubit in chosen]
    stages += [calibrator.measure(pair, pair_shots) for pair in pairs]
    total = len(chosen) * (len(QUBIT_SHARES) + 1) + len(pairs) * (len(PAIR_SHARES) + 1)
    for _ in with_progress(chain(*stages, calibrator.refit()), total, "Calibrating"):
        pass
    fits, failures = [rounds.record() for rounds in calibrator.done], calibrator.failures
    device = None if callable(backend) else backend
    try:
        result = Calibration(calibrator.posteriors, fits, device, failures) if fits else None
    except ValueError as error:
        raise CalibrationError(f"the measured values make no valid chip: {error}") from None
    if failures or result is None:
        raise _failure(failures, result)
    return result


def _failure(failures: dict[tuple[int, ...], str], rest: Calibration | None) -> CalibrationError:
    sentences = list(failures.values())[:_MOST_CAUSES]
    if len(failures) > _MOST_CAUSES:
        sentences.append(f"{len(failures) - _MOST_CAUSES} more failed; the error's failures has each cause.")
    if rest is not None:
        sentences.append("The rest was measured, and is in the error's partial.")
    error = CalibrationError("\n".join(sentences))
    error.partial, error.failures = rest, failures
    return error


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
        self.posteriors = Posteriors(design)
        self.done: list[Rounds] = []
        self.failures: dict[tuple[int, ...], str] = {}

    def measure(self, qubits: tuple[int, ...], shots: int) -> Iterator[None]:
        """Measure a qubit or a pair, or note why it failed. The pairs of a failed qubit are left out."""
        if any((qubit,) in self.failures for qubit in qubits):
            return
        try:
            rounds = Rounds(self._group(qubits), self._prior(qubits))
            yield from rounds.run(self._runner, shots)
        except CalibrationError as error:
            self.failures[qubits] = str(error)
        else:
            self.done.append(rounds)
            self._learn(rounds)

    def refit(self) -> Iterator[None]:
        """Go through the counts again. A group's first fit knew little of the neighbours that came later."""
        if any(rounds.group.surroundings for rounds in self.done) and len(self.done) > 1:
            for rounds in self.done:
                with suppress(CalibrationError):
                    rounds.refit(self._group(rounds.group.numbers), self._prior(rounds.group.numbers))
                self._learn(rounds)
                yield

    def _group(self, qubits: tuple[int, ...]) -> MeasuredGroup:
        design = self._design
        group = MeasuredGroup(qubits, tuple(map(design.dressed, qubits)), design.clock(qubits[0]))
        with possible_device(group):
            around = self.posteriors.surroundings(qubits)
        doubt = mixing(around, range(len(qubits))) if around else 0.0
        return replace(group, mixing=doubt, max_length=self._max_length, surroundings=around)

    def _prior(self, qubits: tuple[int, ...]) -> Gaussian:
        """A pair starts from what is known of its two qubits, which its counts then sharpen."""
        if len(qubits) == 1:
            return qubit_prior(self._design.dressed(qubits[0]))
        strength = strength_prior(self._design.neighbours(qubits[0])[qubits[1]])
        return independent([*(self.posteriors.qubits[qubit] for qubit in qubits), strength])

    def _learn(self, rounds: Rounds) -> None:
        qubits, posterior = rounds.group.numbers, rounds.fit.posterior
        if len(qubits) == 1:
            doubts = np.zeros(FIELDS)
            share = rounds.fit.doubt * kick_angle_doubt(self._design, qubits[0])
            doubts[Field.KICK_ANGLE] = share * posterior.mean[Field.KICK_ANGLE]
            posterior = Gaussian(posterior.mean, posterior.covariance + np.diag(doubts**2))
        else:
            self.posteriors.strengths[qubits[0], qubits[1]] = posterior.part(STRENGTH, 1)
        for place, qubit in enumerate(qubits):
            self.posteriors.qubits[qubit] = posterior.part(place * FIELDS, FIELDS)
