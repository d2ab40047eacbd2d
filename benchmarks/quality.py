"""Gate quality, measured with the full propagator on angles and unitaries that no search saw."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from measure import Row, haar_blocks
from qiskit import transpile
from qiskit.circuit.library import QFTGate, efficient_su2, quantum_volume

from qiskit_sfq import ScheduleTable, SFQBackend, Transmon, analysis, build_table, gate_error, share_ramps

ANGLES = np.random.default_rng(2025).uniform(0, np.pi, 1000)


def _errors(table: ScheduleTable, angles: np.ndarray = ANGLES, **device: Any) -> np.ndarray:
    return np.array([gate_error(table.lookup(angle), angle, **device).infidelity for angle in angles])


def default_table() -> Iterator[Row]:
    for multiple in (8, 4):
        ours, paper = (build_table(clock_multiple=multiple, alphabet=name) for name in (None, "paper"))
        for name, summary, limit in (("median", np.median, 6.5e-6), ("worst", np.max, 2.5e-5)):
            mine, theirs = summary(_errors(ours)), summary(_errors(paper))
            baseline = f"paper, {paper.bits} bits: {theirs:.2e}"
            yield Row(
                f"Default {multiple}x table, {name} error",
                f"{ours.bits} bits",
                baseline,
                mine,
                ("<=", limit) if multiple == 8 else None,
            )
    yield Row("Default 8x table, bits a gate", "", "", build_table().bits, ("<=", 22))
    yield Row(
        "Default 8x table, shared bits", "", "paper: 64", build_table().alphabet.memory_bits, ("<=", 255)
    )


def other_devices() -> Iterator[Row]:
    rng, angles = np.random.default_rng(11), np.linspace(0, np.pi, 20_001)
    ranges = (4e9, 6e9), (-330e6, -180e6), (0.02, 0.05)
    devices = [*itertools.product(*ranges), *zip(*(rng.uniform(*span, 52) for span in ranges))]
    gains, excesses, wider, shared = [], [], 0, 0
    for frequency, anharmonicity, kick_angle in devices:
        ours, paper = (
            build_table(Transmon(frequency, anharmonicity), kick_angle=kick_angle, alphabet=a)
            for a in (None, "paper")
        )
        gains.append(paper.median_error / ours.median_error)
        excesses.append(np.max(ours.error(angles) - paper.error(angles)))
        wider += ours.bits > max(paper.bits, 22)
        shared = max(shared, ours.alphabet.memory_bits)
    count = f"{len(devices)} devices"
    yield Row(
        "Other devices, least gain in the median",
        count,
        f"typical gain {np.median(gains):.1f}",
        min(gains),
        (">=", 1.5),
    )
    yield Row("Other devices, most above the paper at any angle", count, "", max(excesses), ("<=", 1e-5))
    yield Row("Other devices, most shared bits", count, "", shared, ("<=", 255))
    yield Row("Other devices that take one more bit", count, "", wider)


def imperfections() -> Iterator[Row]:
    changes: dict[str, list[dict[str, Any]]] = {
        "1 ps of jitter": [{"jitter": 1e-12}],
        "frequency ±300 kHz": [{"transmon": Transmon(5e9 + d)} for d in (-3e5, 3e5)],
        "anharmonicity ±5 MHz": [{"transmon": Transmon(5e9, -250e6 + d)} for d in (-5e6, 5e6)],
        "kick angle ±1%": [{"kick_angle": angle} for angle in (0.0297, 0.0303)],
        "T1 of 100 µs": [{"transmon": Transmon(t1=1e-4)}],
    }
    tables, angles = [build_table(alphabet=name) for name in (None, "paper")], ANGLES[:300]
    for name, cases in changes.items():
        totals = [np.mean([_errors(table, angles, **case) for case in cases]) for table in tables]
        added = [total - _errors(table, angles).mean() for total, table in zip(totals, tables)]
        ours, paper = (f"+{a:.2e}, total {t:.2e}" for a, t in zip(added, totals))
        yield Row(f"Mean error added by {name}", ours, f"paper: {paper}", added[0] / added[1])


def synthesis() -> Iterator[Row]:
    blocks = haar_blocks(count := 1000)
    cases: list[tuple[dict[str, Any], int, float | None]] = [
        ({}, 2, 2e-5),
        ({}, 3, 5e-6),
        ({"alphabet": "paper"}, 2, None),
        ({"alphabet": "paper"}, 3, 5e-6),
        ({"clock_multiple": 4}, 3, 1.5e-5),
        ({"clock_multiple": 4, "alphabet": "paper"}, 3, 1.5e-5),
    ]
    for arguments, level, limit in cases:
        backend = SFQBackend(**arguments)
        totals = backend.report(transpile(blocks, backend, optimization_level=level)).circuit
        table = f"{arguments.get('clock_multiple', 8)}x {arguments.get('alphabet', 'default')}"
        name = f"Random block, level {level}, {table}"
        nanoseconds = totals["duration"] / count * 1e9
        shape = f"{totals['gates'] / count:.2f} schedules, {nanoseconds:.1f} ns"
        yield Row(
            f"{name}: mean error",
            shape,
            "",
            totals["coherent_error"] / count,
            ("<=", limit) if limit else None,
        )
        if level == 3 and not arguments:
            yield Row(f"{name}: mean duration (ns)", "", "", nanoseconds, ("<=", 15))


def whole_circuits() -> Iterator[Row]:
    ansatz = efficient_su2(5, reps=4)
    bound = ansatz.assign_parameters(np.random.default_rng(1).uniform(-3, 3, ansatz.num_parameters))
    for name, circuit in (
        ("5-qubit ansatz", bound),
        ("5-qubit quantum volume", quantum_volume(5, seed=1)),
        ("ansatz and QFT", bound.compose(QFTGate(5))),
    ):
        measured, errors = circuit.measure_all(inplace=False), []
        for backend, level in ((SFQBackend(), 3), (SFQBackend(), 2), (SFQBackend(alphabet="paper"), 2)):
            lowered = transpile(measured, backend, optimization_level=level, seed_transpiler=1)
            errors.append(1 - backend.report(lowered, simulate=True).circuit["simulated_fidelity"])
        baseline = f"level 2: {errors[1]:.1e}; with the paper's table: {errors[2]:.1e}"
        yield Row(
            f"Simulated error, {name}: gain", f"level 3: {errors[0]:.1e}", baseline, errors[1] / errors[0]
        )


def sharing() -> Iterator[Row]:
    full = build_table()
    for count in (4, 16, 64):
        table = share_ramps(full, count)
        ours = f"{table.bits} bits, {table.alphabet.memory_bits} shared: {table.median_error:.1e}"
        yield Row(
            f"{count} shared ramps, median error",
            ours,
            f"{full.bits} bits: {full.median_error:.1e}",
            table.median_error / full.median_error,
        )


def frontier() -> Iterator[Row]:
    for multiple in (8, 4):
        found = analysis.bit_frontier(clock_multiple=multiple)
        bits = found.bits_to_match_drag or found.bits[-1]
        median = found.median_errors[found.bits.index(bits)]
        name = "first median under DRAG's" if found.bits_to_match_drag else "nearest median to DRAG's"
        yield Row(
            f"{multiple}x clock, {name}",
            f"{bits} bits: {median:.2e}",
            f"DRAG on resonance: {found.drag_error:.2e}",
            median / found.drag_error,
        )


ALL = [default_table, other_devices, imperfections, synthesis, whole_circuits, sharing, frontier]
