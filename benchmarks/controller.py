"""The player's junctions, power and timing."""

from __future__ import annotations

import time
from collections.abc import Iterator

import numpy as np
import stim
from codes import NOISE, surface_code
from measure import Row, seconds
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import random_unitary

from qiskit_sfq import MemoryImage, SFQBackend, qec
from qiskit_sfq.hardware import controller_cost
from qiskit_sfq.qec.noise import playable

# Watts for a qubit: DigiQ's plan (arXiv:2202.01407), and the bound on Google's chip (arXiv:1902.10864).
DIGIQ, CRYOGENIC_CMOS = 10 / 42_000, 2e-3


def _exported(circuit: QuantumCircuit, backend: SFQBackend) -> MemoryImage:
    return backend.export(transpile(circuit, backend, seed_transpiler=0))


def _row(name: str, image: MemoryImage, qubits: int = 1, target: int | None = None) -> Row:
    """The value is the mean junctions of a qubit."""
    cost = controller_cost(image)
    chip, total = cost.chip, cost.chip["total"]
    clock = cost.qubits[0]["clock_frequency"]
    most = max(row["total"]["junctions"] for row in cost.qubits)
    return Row(
        name,
        f"{total['junctions']:,} junctions ({chip['memory']['junctions']:,} in memory, at most {most:,} for "
        f"a qubit); RSFQ {total['rsfq_power'] * 1e3:,.1f} mW, ERSFQ {total['ersfq_power'] * 1e3:,.3f} mW; "
        f"slack {chip['least_slack'] * 1e12:.2f} ps at {clock / 1e9:.2f} GHz, "
        f"up to {chip['fastest_clock'] / 1e9:.2f} GHz",
        f"shift register: {chip['shift_register']['junctions']:,} junctions",
        total["junctions"] / qubits,
        ("<=", target) if target else None,
    )


def controller() -> Iterator[Row]:
    half_turn = QuantumCircuit(1)
    half_turn.ry(np.pi, 0)
    yield _row("The paper's gate, RY(pi)", _exported(half_turn, SFQBackend(alphabet="paper")), target=3000)
    yield _row("Locked default, RY(pi)", _exported(half_turn, SFQBackend()))


def repetition_code_controller() -> Iterator[Row]:
    """Qubits 1 and 3 of a chain of five check their neighbours, 1,000 times."""
    code = stim.Circuit("REPEAT 1000 {\nCX 0 1 2 3\nTICK\nCX 2 1 4 3\nTICK\nMR 1 3\nTICK\n}")
    for couplers, target in (("fixed", 25_000), ("tunable", None)):
        backend = SFQBackend(chip=qec.chip_for(code, couplers=couplers, **NOISE))
        yield _row(f"Repetition code, {couplers} couplers", backend.export(playable(code)), 5, target)


def logical_qubit_controller() -> Iterator[Row]:
    code = surface_code(5)
    backend = SFQBackend(chip=qec.chip_for(code, couplers="tunable", **NOISE))
    qubits = backend.num_qubits
    row = _row("Distance-5 surface code, tunable couplers", backend.export(playable(code)), qubits)
    others = (
        f"DigiQ {qubits * DIGIQ * 1e3:.0f} mW; cryogenic CMOS under {qubits * CRYOGENIC_CMOS * 1e3:.0f} mW"
    )
    yield row._replace(baseline=f"{row.baseline}; {others}")


def counting_time() -> Iterator[Row]:
    """The ratio is of the time for 100 qubits to that for one. Each plays three random gates of its own."""
    times, backend = [], SFQBackend(clock_frequency=40e9)
    for width in (1, 100):
        circuit = QuantumCircuit(width)
        for layer in range(3):
            for qubit in range(width):
                circuit.unitary(random_unitary(2, seed=layer * width + qubit), qubit)
            circuit.barrier()
        image = _exported(circuit, backend)
        start = time.process_time()
        controller_cost(image)
        times.append(time.process_time() - start)
    yield Row("Count 100 qubits", seconds(times[1]), f"one qubit: {seconds(times[0])}", times[1] / times[0])


ALL = [controller, repetition_code_controller, logical_qubit_controller, counting_time]
