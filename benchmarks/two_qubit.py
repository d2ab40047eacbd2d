"""The cross-resonance gates of every coupled edge of FakeSherbrooke. This takes some minutes."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np
from measure import Row, seconds

from qiskit_sfq import Chip, SFQBackend
from qiskit_sfq.physics.transmon import without_decay
from qiskit_sfq.search.pair_gate import PairGate
from qiskit_sfq.search.pairs.request import PairRequest


def sherbrooke_gates() -> list[Row]:
    from qiskit_ibm_runtime.fake_provider import FakeSherbrooke

    device = FakeSherbrooke()
    chip = SFQBackend.from_backend(device, clock_frequency=40e9, couplings="published").chip
    edges = [coupler.qubits for coupler in chip.couplers if coupler.strength]
    lasting, decaying, times = [], [], []
    for edge in edges:
        request = _request(chip, edge)
        start = time.process_time()
        decaying.append(request.gate())
        times.append(time.process_time() - start)
        lasting.append(replace(request, transmons=tuple(map(without_decay, request.transmons))).gate())

    ecr = {tuple(sorted(qubits)): properties for qubits, properties in device.target["ecr"].items()}
    measured = np.array([(ecr[edge].error, ecr[edge].duration) for edge in edges]).T
    targets = [("<=", 1.5e-4), ("<=", 260), (">=", 0.9)]
    rows = [
        Row(f"Two-qubit gate, no decay: {name}", shown, f"{len(edges)} edges, simulated", value, target)
        for (name, shown, value), target in zip(_figures(*_errors_and_durations(lasting)), targets)
    ]
    rows += [
        Row(
            f"Two-qubit gate, with T1 and T2: {name}",
            f"{shown}, simulated",
            f"ECR: {theirs}, measured",
            value,
        )
        for (name, shown, value), (_, theirs, _) in zip(
            _figures(*_errors_and_durations(decaying)), _figures(*measured)
        )
    ]
    bits, typical = (
        max(gate.schedule.bits for gate in lasting if isinstance(gate, PairGate)),
        np.median(times),
    )
    return rows + [
        Row(
            "Two-qubit gate: bits in the word", str(bits), "and a 24-bit step for each edge", bits, ("<=", 48)
        ),
        Row(
            "One edge's search, median in s",
            seconds(typical),
            f"longest: {seconds(max(times))}",
            typical,
            ("<=", 5),
        ),
    ]


def _request(chip: Chip, edge: tuple[int, int]) -> PairRequest:
    first, second = (chip.dressed(qubit, apart_from=edge) for qubit in edge)
    return PairRequest(
        transmons=(first.transmon, second.transmon),
        kick_angles=(first.kick_angle, second.kick_angle),
        strength=chip.coupler(*edge).strength,
        clock_frequency=chip.clock_frequency,
    )


def _errors_and_durations(gates: list) -> np.ndarray:
    """An edge with no gate counts as the worst in both."""
    return np.array(
        [(g.total_error, g.duration) if isinstance(g, PairGate) else (1, np.inf) for g in gates]
    ).T


def _figures(errors: np.ndarray, durations: np.ndarray) -> list[tuple[str, str, float]]:
    error, length, share = np.median(errors), np.median(durations) * 1e9, np.mean(errors <= 1e-3)
    return [
        ("median error", f"{error:.1e}", error),
        ("median length in ns", f"{length:.0f} ns", length),
        ("share of edges at or under 1e-3", f"{share:.0%}", share),
    ]


ALL = [sherbrooke_gates]
