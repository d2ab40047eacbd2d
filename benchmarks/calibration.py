"""Calibration of random devices from their counts, judged on the real chips that it never saw.

``python benchmarks/calibration.py --plot FILE`` draws the error against the shots, and ``--chips N`` runs
only the first N of the five-qubit chips, with a line for each.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from measure import Row, haar_blocks, seconds
from qiskit import QuantumCircuit
from qiskit.transpiler import TranspilerError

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
from qiskit_sfq.coupling.graph import couplings_among
from qiskit_sfq.coupling.zz import static_zz

DEVICES = 50
BLOCKS = 200
CHIPS = 20
IBM_DEVICES = "FakeSherbrooke", "FakeBrisbane", "FakeKawasaki"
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
    yield from interval_rows(what, [each for trial in trials for each in trial.held])
    yield time_row(what, [trial.seconds for trial in trials], 2 if is_pair else 1)


def interval_rows(what: str, intervals: list[tuple[str, bool]]) -> Iterator[Row]:
    for label, tuned in (("f, anharmonicity, kick angle and J", True), ("T1, T2 and readout", False)):
        held = [holds for name, holds in intervals if (name in TUNED) == tuned]
        # Three standard deviations below 95%.
        least = round(0.95 - 3 * np.sqrt(0.95 * 0.05 / len(held)), 2)
        yield Row(
            f"{what}: 95% intervals that hold {label}",
            f"{sum(held)} of {len(held)}",
            "",
            np.mean(held),
            (">=", least),
        )


def time_row(what: str, times: list[float], qubits: int) -> Row:
    spent = np.mean(times)
    about = f"{seconds(spent)} a device, with the simulation"
    return Row(f"{what}: seconds a qubit", about, "", spent / qubits, ("<=", 10))


def calibrated_locked_qubits() -> Iterator[Row]:
    return rows("Calibrated block, locked clock", [trial(LOCKED, seed) for seed in range(DEVICES)])


def calibrated_shared_qubits() -> Iterator[Row]:
    return rows("Calibrated block, shared clock", [trial(SHARED, DEVICES + seed) for seed in range(DEVICES)])


def calibrated_pairs() -> Iterator[Row]:
    trials = [trial(PAIR, 2 * DEVICES + seed) for seed in range(DEVICES)]
    return rows("Calibrated two-qubit gate", trials, is_pair=True)


class ChipTrial(NamedTuple):
    """A GHZ circuit's errors on one real chip, with decay and without. None means a coupler has no gate."""

    failure: str
    after: np.ndarray | None
    known: np.ndarray | None
    held: list[tuple[str, bool]]
    zz_miss: float
    """The largest share by which the measured chip misses a coupler's ZZ."""
    seconds: float


@cache
def _ibm_chip(name: str) -> Chip:
    from qiskit_ibm_runtime import fake_provider

    device = getattr(fake_provider, name)()
    return SFQBackend.from_backend(device, clock_frequency=40e9, couplings="published").chip


def cut_chip(seed: int) -> Chip:
    """Five joined qubits of an IBM device, each coupled to an earlier one. No chip is passed over."""
    rng, whole = np.random.default_rng([5, seed]), _ibm_chip(IBM_DEVICES[seed % len(IBM_DEVICES)])
    chosen: list[int] = []
    while len(chosen) < 5:
        beside = sorted({other for qubit in chosen for other in whole.neighbours(qubit)} - set(chosen))
        chosen = [*chosen, int(rng.choice(beside))] if beside else [int(rng.integers(whole.num_qubits))]
    couplers = [
        Coupler((chosen.index(first), chosen.index(second)), strength=strength)
        for (first, second), strength in couplings_among(whole, chosen).items()
    ]
    transmons = [replace(whole.qubit(qubit).transmon, t1=None, t2=None) for qubit in chosen]
    return Chip(transmons, clock_frequency=40e9, couplers=couplers)


def ghz_errors(design: Chip, real: Chip) -> np.ndarray | None:
    """One minus the simulated fidelity of the state, with decay and without."""
    circuit = QuantumCircuit(5)
    circuit.h(0)
    for qubit in range(1, 5):
        circuit.cx(min(design.neighbours(qubit)), qubit)
    lasting = [replace(q, transmon=replace(q.transmon, t1=None, t2=None)) for q in real.qubits]
    try:
        lowered = LowerToSFQ(SFQBackend(chip=design), optimization_level=1)(circuit)
    except TranspilerError:
        return None
    backends = (SFQBackend(chip=design, actual_chip=chip) for chip in (real, real.replace(qubits=lasting)))
    # With decay the default may be trajectories, of which one shot says nothing.
    methods = {"coupling": "fast", "method": "density_matrix"}, {}
    runs = (
        backend.run(lowered, shots=1, fidelity=True, seed_simulator=0, **method)
        for backend, method in zip(backends, methods)
    )
    return np.array([1 - run.result().data()["fidelity"] for run in runs])


def chip_trial(seed: int) -> ChipTrial:
    design = cut_chip(seed)
    real = fabricated(design, 3 * DEVICES + seed)
    start = time.process_time()
    try:
        result = calibrate(SFQBackend(chip=design, actual_chip=real), seed=seed)
    except CalibrationError as error:
        return ChipTrial(str(error), None, None, [], 0.0, time.process_time() - start)
    spent = time.process_time() - start
    zz_miss = max(
        abs(static_zz(result.chip, *c.qubits) / static_zz(real, *c.qubits) - 1) for c in real.couplers
    )
    known = ghz_errors(real, real)
    after = None if known is None else ghz_errors(result.chip, real)
    return ChipTrial("", after, known, list(_held(result, real)), zz_miss, spent)


def chip_rows(trials: list[ChipTrial]) -> Iterator[Row]:
    what, good = "Five-qubit chips", [trial for trial in trials if not trial.failure]
    yield Row(
        f"{what}: share that calibrate",
        f"{len(good)} of {len(trials)}",
        "",
        len(good) / len(trials),
        (">=", 0.95),
    )
    # A chip with a coupler that has no gate, even when it is perfectly known, can make no GHZ state.
    if usable := [trial for trial in good if trial.known is not None]:
        after = np.array([np.ones(2) if trial.after is None else trial.after for trial in usable])
        known = np.array([trial.known for trial in usable])
        for label, ours, theirs in zip(("with decay", "without decay"), after.T, known.T):
            yield Row(
                f"{what}: median GHZ error over a known chip's, {label}",
                f"{np.median(ours):.2e} on {len(usable)} chips",
                f"known {np.median(theirs):.2e}, worst ratio {max(ours / theirs):.2f}",
                np.median(ours) / np.median(theirs),
                ("<=", 1.5),
            )
    if good:
        yield Row(
            f"{what}: largest miss in ZZ, as a share", "", "", max(t.zz_miss for t in good), ("<=", 0.03)
        )
        yield from interval_rows(what, [each for trial in good for each in trial.held])
    yield time_row(what, [trial.seconds for trial in trials], 5)


def calibrated_chips() -> Iterator[Row]:
    return chip_rows([chip_trial(seed) for seed in range(CHIPS)])


def plot_against_shots(path: str, devices: int = 3) -> None:
    """Each device's error at each budget. A pair gets twice the shots of a qubit on top."""
    from qiskit_sfq.plots.style import BLUE, ERROR_LABEL, GREY, axis, figure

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
        ax.axhline(np.median(before), color=GREY, linestyle="--", label="before")
        ax.plot(budgets, after, ".", color=BLUE, alpha=0.4)
        ax.plot(budgets, np.median(after, axis=1), color=BLUE, label="calibrated")
        ax.axhline(np.median(known), color=GREY, linestyle=":", label="perfectly known")
    axes[0].legend(frameon=False, loc="upper left")
    canvas.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE")
    parser.add_argument("--chips", type=int, default=CHIPS, metavar="N")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="start from this chip")
    arguments = parser.parse_args()
    if arguments.plot:
        plot_against_shots(arguments.plot)
        return
    trials = []
    for seed in range(arguments.first, arguments.first + arguments.chips):
        start = time.process_time()
        trials.append(found := chip_trial(seed))
        outcome = found.failure or f"GHZ errors {found.after}, known {found.known}"
        times = f"{found.seconds:.0f} s of {time.process_time() - start:.0f} s to calibrate"
        print(f"chip {seed}: {outcome}; {times}", flush=True)
    for row in chip_rows(trials):
        print(*row.cells(), sep=" | ")


ALL = [calibrated_locked_qubits, calibrated_shared_qubits, calibrated_pairs, calibrated_chips]

if __name__ == "__main__":
    main()
