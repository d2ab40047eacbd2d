"""Calibration of random devices through ``backend.run``, judged on the real chips that it never saw.

``python benchmarks/calibration.py FILE`` draws the error against the shots.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from measure import Row, haar_blocks, seconds

from qiskit_sfq import (
    CalibrationError,
    Chip,
    ChipQubit,
    CoupledTransmons,
    Coupler,
    LowerToSFQ,
    SFQBackend,
    Transmon,
    calibrate,
)
from qiskit_sfq.calibration import Calibration

DEVICES = 50
BLOCKS = 200
LOCKED = Chip([Transmon()])
PAIR = Chip(
    [Transmon(4.85e9, -310e6), Transmon(4.77e9, -310e6)],
    clock_frequency=40e9,
    couplers=[Coupler((0, 1), strength=2e6)],
)
SHARED = PAIR.replace(qubits=PAIR.qubits[:1], couplers=None)
TUNED = "frequency", "anharmonicity", "kick_angle", "strength"


class Trial(NamedTuple):
    """Coherent gate errors on one real chip. A calibration that fails has an infinite one."""

    before: float
    after: float
    known: float
    held: list[tuple[str, bool]]
    """Whether each estimate's interval holds the true value."""
    seconds: float


def fabricated(design: Chip, seed: int) -> Chip:
    """Off by up to 2 MHz in f, 10 MHz in α, 5% in the kick angle and 10% in J. The design knows no noise."""
    rng, qubits = np.random.default_rng([2026, seed]), []
    for qubit in design.qubits:
        frequency, anharmonicity, kick_angle = rng.uniform(-1, 1, 3) * [2e6, 10e6, 0.05]
        old = qubit.transmon
        transmon = Transmon(
            old.frequency + frequency, old.anharmonicity + anharmonicity, t1=100e-6, t2=100e-6
        )
        qubits.append(ChipQubit(transmon, kick_angle=qubit.kick_angle * (1 + kick_angle), readout_error=0.02))
    couplers = [replace(c, strength=c.strength * rng.uniform(0.9, 1.1)) for c in design.couplers or ()]
    return design.replace(qubits=qubits, couplers=couplers or None)


def coherent_error(backend: SFQBackend) -> float:
    """On the backend's real chip: of level 3 blocks for one qubit, and of the two-qubit gate for a pair."""
    real = backend.actual_chip
    if not real.is_coupled:
        lowered = LowerToSFQ(backend, optimization_level=3)(haar_blocks(BLOCKS))
        return backend.report(lowered).circuit["coherent_error"] / BLOCKS
    gate = backend.two_qubit_gate(0, 1)
    pair = CoupledTransmons([qubit.transmon for qubit in real.qubits], {(0, 1): real.couplers[0].strength})
    return pair.error(
        [gate.schedule.bitstream if qubit == gate.control else "" for qubit in (0, 1)],
        np.kron(*gate.after) @ np.diag([1, 1, 1, -1]) @ np.kron(*gate.before),
        clock_frequency=real.clock_frequency,
        kick_angle=[qubit.kick_angle for qubit in real.qubits],
    ).infidelity


def _held(result: Calibration, real: Chip) -> Iterator[tuple[str, bool]]:
    for name, qubits, _, low, high, _ in result.estimates:
        qubit = real.qubit(qubits[0])
        values = (
            vars(qubit) | vars(qubit.transmon) | dict(zip(("false_one", "false_zero"), qubit.readout_error))
        )
        yield name, low <= (real.coupler(*qubits).strength if name == "strength" else values[name]) <= high


def trial(design: Chip, seed: int, **budgets: int) -> Trial:
    real = fabricated(design, seed)
    backend, start = SFQBackend(chip=design, actual_chip=real), time.process_time()
    try:
        result = calibrate(backend, seed=seed, **budgets)
    except CalibrationError:
        result = None
    spent = time.process_time() - start
    before, known = coherent_error(backend), coherent_error(SFQBackend(chip=real))
    if result is None:
        return Trial(before, np.inf, known, [], spent)
    return Trial(before, coherent_error(result.backend), known, list(_held(result, real)), spent)


def rows(what: str, trials: list[Trial], is_pair: bool = False) -> Iterator[Row]:
    before, after, known = np.array([trial[:3] for trial in trials]).T
    ratios, count = after / known, f"{len(trials)} devices"
    medians = f"after {np.median(after):.2e}", f"before {np.median(before):.2e}, known {np.median(known):.2e}"
    yield Row(f"{what}: median error over a known device's", *medians, np.median(ratios), ("<=", 2))
    within = np.mean(ratios <= 2)
    target = None if is_pair else (">=", 0.96)
    yield Row(
        f"{what}: share within twice a known device", count, f"worst ratio {ratios.max():.2f}", within, target
    )
    for label, tuned in (("f, anharmonicity, kick angle and J", True), ("T1, T2 and readout", False)):
        held = [holds for trial in trials for name, holds in trial.held if (name in TUNED) == tuned]
        # Three standard deviations below 95%.
        least = round(0.95 - 3 * np.sqrt(0.95 * 0.05 / len(held)), 2)
        yield Row(
            f"{what}: 95% intervals that hold {label}",
            f"{sum(held)} of {len(held)}",
            "",
            np.mean(held),
            (">=", least),
        )
    spent = np.mean([trial.seconds for trial in trials])
    per_qubit = spent / (2 if is_pair else 1)
    yield Row(
        f"{what}: seconds a qubit",
        f"{seconds(spent)} a device, with the simulation",
        "",
        per_qubit,
        ("<=", 10),
    )


def calibrated_locked_qubits() -> Iterator[Row]:
    return rows("Calibrated block, locked clock", [trial(LOCKED, seed) for seed in range(DEVICES)])


def calibrated_shared_qubits() -> Iterator[Row]:
    return rows("Calibrated block, shared clock", [trial(SHARED, DEVICES + seed) for seed in range(DEVICES)])


def calibrated_pairs() -> Iterator[Row]:
    trials = [trial(PAIR, 2 * DEVICES + seed) for seed in range(DEVICES)]
    return rows("Calibrated two-qubit gate", trials, is_pair=True)


def plot_against_shots(path: str, devices: int = 3) -> None:
    """Each device's error at each budget. A pair gets twice the shots of a qubit on top."""
    from qiskit_sfq.plots.style import ERROR_LABEL, GREY, axis, colour, figure

    budgets = [5_000, 15_000, 50_000, 200_000]
    canvas, axes = figure(1, 2, size=(8.4, 3.8), sharey=True)
    for ax, design, title in zip(axes, (LOCKED, PAIR), ("Level 3 block", "Two-qubit gate")):
        trials = [
            [trial(design, seed, shots=n, pair_shots=2 * n)[:3] for seed in range(devices)] for n in budgets
        ]
        before, after, known = np.moveaxis(np.array(trials), -1, 0)
        axis(ax, "Shots for each qubit", ERROR_LABEL if design is LOCKED else "", log=True)
        ax.set_xscale("log")
        ax.set_title(title, loc="right")
        ax.axhline(np.median(before), color=colour(5), linestyle="--", label="before")
        ax.plot(budgets, after, ".", color=colour(0), alpha=0.4)
        ax.plot(budgets, np.median(after, axis=1), color=colour(0), label="calibrated")
        ax.axhline(np.median(known), color=GREY, linestyle=":", label="perfectly known")
    axes[0].legend(frameon=False, loc="upper left")
    canvas.savefig(path, dpi=130)


ALL = [calibrated_locked_qubits, calibrated_shared_qubits, calibrated_pairs]

if __name__ == "__main__":
    plot_against_shots(sys.argv[1])
