"""Single-qubit blocks with their neighbours, on whole IBM devices."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from devices import ibm_chip, lasting
from measure import Row
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator, random_unitary

from qiskit_sfq import Chip, CoupledTransmons, LowerToSFQ, SFQBackend, build_table

BLOCKS = 30


def _star(chip: Chip, qubit: int) -> Chip:
    """A qubit, numbered 0, with its neighbours."""
    members = [qubit, *chip.neighbours(qubit)]
    couplings = {(0, k): chip.neighbours(qubit)[other] for k, other in enumerate(members[1:], 1)}
    return chip.replace(qubits=[chip.qubit(member) for member in members], couplings=couplings)


def _blind(chip: Chip) -> SFQBackend:
    """The chip with tables that know no neighbours."""
    qubits = map(chip.dressed, range(chip.num_qubits))
    clock = chip.clock_frequency
    tables = [build_table(q.transmon, kick_angle=q.kick_angle, clock_frequency=clock) for q in qubits]
    return SFQBackend(chip=chip, table=tables)


def _block_figures(backend: SFQBackend, qubits: list[int]) -> np.ndarray:
    """For each qubit, the report's mean error and length of a block, and its widest word."""
    figures, rng = [], np.random.default_rng(0)
    for qubit in qubits:
        circuit = QuantumCircuit(backend.num_qubits, backend.num_qubits)
        for _ in range(BLOCKS):
            circuit.unitary(random_unitary(2, seed=rng), [qubit])
            circuit.barrier(qubit)
        # A neighbour that is measured counts in both of its states.
        used = [qubit, *backend.chip.neighbours(qubit)]
        circuit.measure(used, used)
        gates = backend.report(LowerToSFQ(backend)(circuit)).gates
        totals = [sum(gate[key] for gate in gates) / BLOCKS for key in ("infidelity", "duration")]
        figures.append([*totals, max(gate["bits"] for gate in gates)])
    return np.array(figures).T


def _played_error(star: Chip, driven: range) -> float:
    """A block's error from the exported bitstreams, on the full Hamiltonian, with the best Z after it."""
    backend, count, errors = SFQBackend(chip=star), star.num_qubits, []
    transmons = [qubit.transmon for qubit in star.qubits]
    whole = CoupledTransmons(transmons, {coupler.qubits: coupler.strength for coupler in star.couplers})
    for seed in range(6):
        circuit = QuantumCircuit(count)
        for qubit in driven:
            circuit.unitary(random_unitary(2, seed=10 * seed + qubit), [qubit])
        ideal = Operator(circuit).reverse_qargs().data
        circuit.measure_all()
        streams = backend.export(LowerToSFQ(backend, optimization_level=0)(circuit)).bitstreams()
        block = whole.propagator([streams[qubit] for qubit in range(count)], qubit_block=True)
        errors.append(0.8 * (1 - np.abs(np.diag(block @ ideal.conj().T)).mean() ** 2))
    return float(np.mean(errors)) / len(driven)


def _blocks_on(device: str) -> Iterator[Row]:
    chip = ibm_chip(device)
    qubits = [qubit for qubit in range(chip.num_qubits) if chip.neighbours(qubit)]
    errors, lengths, bits = _block_figures(SFQBackend(chip=lasting(chip)), qubits)
    name, error, length = f"{device}, a block with its neighbours", np.median(errors), np.median(lengths)
    yield Row(f"{name}: error, median qubit", "", f"worst: {errors.max():.2g}", error, ("<=", 4e-5))
    yield Row(
        f"{name}: ns, median qubit", "", f"longest: {lengths.max() * 1e9:.0f}", length * 1e9, ("<=", 30)
    )
    yield Row(f"{name}: bits in a word", "", "", bits.max(), ("<=", 32))
    ours, blind = (_block_figures(backend, qubits)[0] for backend in (SFQBackend(chip=chip), _blind(chip)))
    beside = f"tables that know no neighbours: median {np.median(blind):.2g}"
    yield Row(
        f"{name}, with decay: worst ratio",
        f"median {np.median(ours):.2g}",
        beside,
        max(ours / blind),
        ("<=", 1.1),
    )
    stars = [_star(lasting(chip), qubit) for qubit in qubits if len(chip.neighbours(qubit)) == 2][::15]
    for how, driven in (("neighbours idle", range(1)), ("neighbours driven too", range(3))):
        played = np.median([_played_error(star, driven) for star in stars])
        yield Row(f"{name}, played, {how}", f"median of {len(stars)} qubits", "", played, ("<=", 4e-5))


def sherbrooke_blocks() -> Iterator[Row]:
    return _blocks_on("Sherbrooke")


def brisbane_blocks() -> Iterator[Row]:
    return _blocks_on("Brisbane")


ALL = [sherbrooke_blocks, brisbane_blocks]
