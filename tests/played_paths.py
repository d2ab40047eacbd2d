"""One path through a circuit on a coupled chip with a shared clock, by a route of the tests' own.

A *path* is a value of the bits that the branches test. A *record* holds each qubit's outcomes so far. States
are kept as ``{record: columns}``, whose density matrix is the sum of ``columns @ columns.conj().T``.
Gates, barriers and branches are read from the circuit itself, and no code of the package is used.
"""

from collections import defaultdict
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
import oracles
from coupled_oracles import CLOCK
from qiskit.circuit import CASE_DEFAULT
from qiskit.quantum_info import Operator
from scipy.linalg import expm
from scipy.optimize import linear_sum_assignment

# A history, or a part of a mixture, with less weight than this is dropped.
NEGLIGIBLE = 1e-8


class Ticks(NamedTuple):
    """What a controller plays."""

    kicks: list
    """For each qubit, the ticks that have a kick."""
    reads: list
    """The tick, name and qubit of each measurement and reset."""
    end: int
    frames: list
    """For each qubit, the angle of the RZ that gives the circuit's state at the end."""


def kicks_in(bitstream, start=0):
    return (start + np.flatnonzero(np.frombuffer(bitstream.encode(), np.uint8) == ord("1"))).tolist()


def exported_ticks(image):
    streams, memories = image.bitstreams(), sorted(image.qubits, key=lambda memory: memory.qubit)
    reads = [(round(start * CLOCK), name, on[0]) for name, on, start in image.events if len(on) == 1]
    kicks, frames = [kicks_in(streams[m.qubit]) for m in memories], [m.frame for m in memories]
    return Ticks(kicks, reads, max(map(len, streams.values())), frames)


def chosen_block(operation, bits, path):
    """None if the path takes no block. The tested bits are the circuit's first, and ``bits`` numbers them."""
    if operation.name == "if_else":
        bit, value = operation.condition
        blocks = [*operation.blocks, None]
        return blocks[0] if path >> bits[bit] & 1 == value else blocks[1]
    cases = operation.cases()
    return cases.get(path, cases.get(CASE_DEFAULT))


def numbered(circuit, qubits, clbits):
    """Each operation with the numbers of its qubits and bits, and the numbers of all the block's bits."""
    qubit_of, bit_of = dict(zip(circuit.qubits, qubits)), dict(zip(circuit.clbits, clbits))
    for step in circuit.data:
        yield step.operation, [qubit_of[q] for q in step.qubits], [bit_of[c] for c in step.clbits], bit_of


class Timetable:
    """Places a lowered circuit's gates as early as their waits allow. Measurements take no time."""

    def __init__(self, count, path):
        self.path, self.kicks, self.reads = path, [[] for _ in range(count)], []
        # The frame does not count the ticks that a qubit has spent in loops.
        self.free, self.looped, self.busy_bits = np.zeros(count, int), np.zeros(count, int), defaultdict(int)

    def place(self, circuit, qubits, clbits):
        for operation, on, bits, bit_of in numbered(circuit, qubits, clbits):
            start = max([*self.free[on], *(self.busy_bits[bit] for bit in bits)])
            self.free[on] = start
            if operation.name in ("sfq", "sfq2"):
                start, bitstream = start + operation.stamp.wait, operation.schedule.bitstream
                self.kicks[on[0]] += kicks_in(bitstream, start)
                self.free[on] = start + len(bitstream)
            elif operation.name in ("measure", "reset"):
                self.reads.append((start, operation.name, on[0]))
            elif operation.name == "delay":
                assert operation.unit == "dt"
                self.free[on] += operation.params[0]
            elif operation.name == "for_loop":
                for _ in operation.params[0]:
                    frame_ticks = self.free[on] - self.looped[on]
                    self.place(operation.blocks[0], on, bits)
                    self.free[on] = self.free[on].max()
                    if len(operation.params[0]) > 1:
                        self.looped[on] = self.free[on] - frame_ticks
            elif operation.name != "barrier":
                self.branch(operation, on, bits, chosen_block(operation, bit_of, self.path))
            self.busy_bits |= {bit: self.free[on].max() for bit in bits}
        return self

    def branch(self, operation, on, bits, block):
        """Every block is padded to the longest, not counting its loops."""
        trials = [Timetable(len(self.free), self.path).place(other, on, bits) for other in operation.blocks]
        longest = max((trial.free - trial.looped).max() for trial in trials)
        start, looped = self.free[on[0]], self.looped[on[0]]
        if block is not None:
            self.place(block, on, bits)
        self.free[on] = start + longest + self.looped[on[0]] - looped


def path_ticks(lowered, path, frequencies):
    """``frequencies`` are those of the frames in which the gates are meant."""
    qubits, clbits = range(lowered.num_qubits), range(lowered.num_clbits)
    table = Timetable(len(qubits), path).place(lowered, qubits, clbits)
    end = int(table.free.max())
    turns = (end - table.looped) * np.array(frequencies) / CLOCK
    return Ticks(table.kicks, table.reads, end, 2 * np.pi * (turns % 1))


def read(states, levels, name, qubit, first_outcomes, is_followed=lambda record: True):
    """Measure or reset a qubit. ``levels`` has a row for each qubit, and a column for each basis state.

    Only histories that agree with ``first_outcomes`` are kept. Those not followed share the record None.
    """
    own, after = levels[qubit], defaultdict(list)
    for record, columns in states.items():
        for level in range(own.max() + 1):
            part, key = np.zeros_like(columns), record
            part[own == (level if name == "measure" else 0)] = columns[own == level]
            if name == "measure" and record is not None:
                outcomes = (*record[qubit], min(level, 1))
                if outcomes[0] != first_outcomes.get(qubit, outcomes[0]):
                    continue
                key = (*record[:qubit], outcomes, *record[qubit + 1 :])
            after[key if key is None or is_followed(key) else None].append(part)
    fewest = {key: fewest_columns(np.hstack(parts)) for key, parts in after.items()}
    return {key: columns for key, columns in fewest.items() if columns.size}


def fewest_columns(columns):
    vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return (vectors * sizes)[:, sizes**2 > NEGLIGIBLE]


def ideal_states(source, path, first_outcomes, start):
    """What a circuit should make before it measures into its last register. Qubit 0 is the slowest axis."""
    count, first_final = source.num_qubits, source.find_bit(source.cregs[-1][0]).index
    levels = np.indices((2,) * count).reshape(count, -1)

    def run(states, circuit, qubits, clbits):
        for operation, on, bits, bit_of in numbered(circuit, qubits, clbits):
            if operation.name == "measure" and bits[0] >= first_final:
                continue
            if operation.name in ("measure", "reset"):
                states = read(states, levels, operation.name, on[0], first_outcomes)
            elif operation.name == "for_loop":
                for _ in operation.params[0]:
                    states = run(states, operation.blocks[0], on, bits)
            elif operation.name in ("if_else", "switch_case"):
                block = chosen_block(operation, bit_of, path)
                states = states if block is None else run(states, block, on, bits)
            elif operation.name not in ("barrier", "delay"):
                whole = Operator(np.eye(2**count)).compose(Operator(operation), [count - 1 - q for q in on])
                states = {record: whole.data @ columns for record, columns in states.items()}
        return states

    return run({((),) * count: start[:, None]}, source, range(count), range(source.num_clbits))


def assert_same_but_for_erased_phases(first, second, finals):
    """The compiler drops a Z rotation that a final measurement would erase, and may change nothing else."""
    assert first.keys() == second.keys()
    for record, columns in first.items():
        levels = np.indices((2,) * len(record)).reshape(len(record), -1)[finals]
        is_kept = (levels[:, :, None] == levels[:, None, :]).all(axis=0)
        mine, theirs = (is_kept * (part @ part.conj().T) for part in (columns, second[record]))
        np.testing.assert_allclose(mine, theirs, atol=1e-6)


class Eigenbasis:
    """The full Hamiltonian, diagonalised once. A wait is then a phase, and a kick is a dense matrix."""

    def __init__(self, qubits, couplings, kick_angle=0.03):
        spectra = [oracles.transmon(*qubit) for qubit in qubits]
        shape = [len(energies) for energies, _ in spectra]
        self.levels = np.indices(shape).reshape(len(shape), -1)
        self.computational = self.levels.max(axis=0) < 2
        charges = [
            reduce(np.kron, [charge if k == qubit else np.eye(size) for k, size in enumerate(shape)])
            for qubit, (_, charge) in enumerate(spectra)
        ]
        bare = np.diag(sum(energies[own] for (energies, _), own in zip(spectra, self.levels)))
        coupling = sum(strength * charges[a] @ charges[b] for (a, b), strength in couplings.items())
        energies, vectors = np.linalg.eigh(bare + coupling.real)
        order = linear_sum_assignment(-(vectors**2))[1]
        vectors = vectors[:, order] * np.sign(vectors[:, order].diagonal())
        self.kicks = [vectors.T @ expm(-0.5j * kick_angle * charge) @ vectors for charge in charges]
        # In each computational state, how much faster each qubit turns than if the others were in 0.
        corners = energies[order][self.computational].reshape((2,) * len(shape))
        gaps = [np.diff(corners, axis=qubit).repeat(2, axis=qubit).ravel() for qubit in range(len(shape))]
        self.zz_shifts = np.array([gap - gap[0] for gap in gaps])
        self.wait = cache(lambda ticks: np.exp(-2j * np.pi * energies[order, None] * ticks / CLOCK))

    def play(self, ticks, finals, first_outcomes, start, ideal):
        """The states at the end, in the circuit's frame, without the last reading of each of ``finals``."""
        last = {qubit: index for index, (_, _, qubit) in enumerate(ticks.reads) if qubit in finals}
        reads = [one for index, one in enumerate(ticks.reads) if index not in last.values()]
        read_at = np.array(
            [ticks.reads[last[q]][0] if q in last else ticks.end for q in range(len(self.kicks))]
        )
        pauses = [(tick, None, None) for tick in {*range(read_at.min(), ticks.end, 50), *read_at, ticks.end}]
        kicks = sorted((tick, qubit) for qubit, own in enumerate(ticks.kicks) for tick in own)[::-1]
        first = np.zeros((len(self.computational), 1), complex)
        first[self.computational, 0] = start
        states, now, angles = {((),) * len(self.levels): first}, 0, np.array(ticks.frames)

        def is_ideal(record):
            return any(all(a == b[: len(a)] for a, b in zip(record, whole)) for whole in ideal)

        for stop, name, qubit in sorted(reads + pauses, key=lambda one: one[0]):
            columns = np.hstack(list(states.values()))
            # The mean turn that ZZ gives a qubit after its final measurement is not an error.
            weights = (np.abs(columns[self.computational]) ** 2).sum(axis=1)
            shifts = self.zz_shifts @ weights / weights.sum()
            angles += 2 * np.pi * shifts * (read_at <= now) * (stop - now) / CLOCK
            while kicks and kicks[-1][0] < stop:
                tick, kicked = kicks.pop()
                columns, now = self.kicks[kicked].dot(self.wait(tick - now) * columns), tick
            columns, now = self.wait(stop - now) * columns, stop
            edges = np.cumsum([part.shape[1] for part in states.values()])
            states = dict(zip(states, np.hsplit(columns, edges[:-1])))
            if name:
                states = read(states, self.levels, name, qubit, first_outcomes, is_ideal)
        frame = np.exp(1j * angles @ self.levels)[:, None]
        return {record: frame * columns for record, columns in states.items()}

    def path_error(self, real, ideal):
        """The error of the outcomes and the state together, given that the path was taken."""
        overlap = sum(
            np.linalg.norm(ideal[record].conj().T @ real[record][self.computational], "nuc")
            for record in ideal.keys() & real.keys()
        )
        weights = [sum(np.linalg.norm(part) ** 2 for part in states.values()) for states in (real, ideal)]
        return 1 - overlap**2 / np.prod(weights)

    def state_error(self, reals, ideals):
        """One less the fidelity of the two states, each averaged over the histories of the given paths."""
        real, ideal = (np.hstack([part for one in side for part in one.values()]) for side in (reals, ideals))
        return 1 - np.linalg.norm(ideal.conj().T @ real[self.computational], "nuc") ** 2
