"""Random circuits on a chain, each of a kind that reaches the chip in its own way."""

from dataclasses import dataclass, field

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import CASE_DEFAULT, ParameterVector
from qiskit.quantum_info import random_unitary


@dataclass
class Case:
    source: QuantumCircuit
    """What is meant, without the final measurements."""
    given: QuantumCircuit
    """What the backend gets."""
    plain: QuantumCircuit | None = None
    """The same gates, written out and lowered in one go, if ``given`` should play about as well."""
    tested_bits: int = 0
    measured: list = field(default_factory=list)
    """The tested bits that hold an outcome, which is the first of the qubit of that number. Others stay 0."""
    is_lowered: bool = True
    """Whether the backend plays ``given`` as it stands."""


class RandomProgram:
    """Each method whose name is in ``KINDS`` makes a case. ``finals`` are the qubits measured at its end."""

    def __init__(self, rng, backend):
        self.rng, self.backend, self.count = rng, backend, backend.num_qubits
        self.finals = [qubit for qubit in range(self.count) if rng.random() < 0.6]
        self.level, self.ends_together = int(rng.integers(1, 4)), rng.integers(2)
        self.registers = [
            QuantumRegister(self.count, "q"),
            *(
                ClassicalRegister(size, name)
                for size, name in ((2, "tested"), (1, "round"), (self.count, "c"))
            ),
        ]

    def blank(self):
        return QuantumCircuit(*self.registers)

    def lower(self, circuit, **options):
        options |= {"initial_layout": list(range(self.count)), "optimization_level": self.level}
        return transpile(circuit, self.backend, seed_transpiler=1, **options)

    def finished(self, circuit):
        circuit = circuit.copy()
        if self.ends_together:
            circuit.barrier()
        for qubit in self.finals:
            circuit.measure(qubit, circuit.cregs[-1][qubit])
        return circuit

    def direct(self, source, **rest):
        return Case(source, self.lower(self.finished(source)), **rest)

    def indirect(self, source, given):
        return Case(source, given, self.lower(self.finished(source)), is_lowered=False)

    def turn(self, circuit, qubits=None):
        for qubit in range(self.count) if qubits is None else qubits:
            circuit.unitary(random_unitary(2, seed=self.rng), [qubit])
        return circuit

    def pair(self):
        first = int(self.rng.integers(self.count - 1))
        return [first, first + 1][:: self.rng.choice([1, -1])]

    def layers(self, circuit, most):
        """Layers often keep to one pair, so that the other qubits wait."""
        pair, stays = self.pair(), self.rng.integers(2)
        for _ in range(self.rng.integers(1, most + 1)):
            pair = pair if stays else self.pair()
            self.turn(circuit, pair)
            (circuit.cz if self.rng.integers(2) else circuit.cx)(*pair)
            if self.rng.integers(2):
                circuit.barrier(pair)
        return circuit

    def static(self, most=5):
        return self.turn(self.layers(self.turn(self.blank()), most))

    def any_input(self):
        source = self.layers(self.blank(), 6)
        return self.direct(self.turn(source))

    def delay(self):
        source = self.layers(self.turn(self.blank()), 2)
        for qubit in self.rng.permutation(self.count)[: self.rng.integers(1, self.count + 1)]:
            source.delay(int(10 ** self.rng.uniform(1.5, 3.3)), int(qubit), unit="ns")
        if self.rng.integers(2):
            self.turn(self.layers(source, 2))
        return self.direct(source)

    def late_binding(self):
        source, angles = self.static(3), ParameterVector("angle", 2)
        for angle in angles:
            pair = self.pair()
            (source.ry if self.rng.integers(2) else source.rz)(angle, pair[0])
            source.cx(*pair)
        values = self.rng.uniform(-3, 3, 2)
        late = self.lower(self.finished(source))
        return self.indirect(source.assign_parameters(values), late.assign_parameters(values))

    def composed(self):
        """The second part was lowered for qubits that start in 0, and they no longer do."""
        some = [qubit for qubit in range(self.count) if self.rng.integers(2)]
        first = self.static(2) if self.rng.integers(2) else self.turn(self.blank(), some)
        second = self.layers(self.blank(), 6)
        second.barrier()
        self.turn(second)
        given = self.lower(first).compose(self.lower(self.finished(second)))
        return self.indirect(first.compose(second), self.lower(given) if self.rng.integers(2) else given)

    def inverted(self):
        first, second = self.turn(self.blank()), self.static()
        given = self.lower(first).compose(self.lower(second).inverse())
        return self.indirect(first.compose(second.inverse()), self.finished(given))

    def scheduled(self):
        source = self.static(6)
        return self.indirect(source, self.lower(self.finished(source), scheduling_method="alap"))

    def before_branch(self, bits):
        source, measured = self.blank(), [bit for bit in range(bits) if self.rng.random() < 0.6]
        self.turn(source, [qubit for qubit in range(self.count) if qubit not in measured])
        for qubit in measured:
            source.ry(self.rng.uniform(1.2, 1.9), qubit)
        source.cz(*self.pair())
        if self.rng.random() < 0.25:
            source.delay(20, self.pair()[0], unit="ns")
        for qubit in measured:
            source.measure(qubit, qubit)
        return self.turn(source, [qubit for qubit in measured if self.rng.integers(2)]), measured

    def block(self, source, most):
        if self.rng.integers(3):
            self.layers(source, most)
        else:
            self.turn(source, self.pair()[:1])

    def branch(self):
        source, measured = self.before_branch(1)
        with source.if_test((source.clbits[0], int(self.rng.integers(2)))) as otherwise:
            self.layers(source, 6)
        if self.rng.integers(2):
            with otherwise:
                self.block(source, 3)
        return self.direct(self.turn(source), tested_bits=1, measured=measured)

    def switch(self):
        source, measured = self.before_branch(2)
        labels = [[(0, 3), (1,)], [(2,), (1,), (CASE_DEFAULT,)], [(0,), (1,), (2,), (3,)]]
        with source.switch(source.cregs[0]) as case:
            for values in labels[self.rng.integers(3)]:
                with case(*values):
                    self.block(source, 3)
        return self.direct(self.turn(source), tested_bits=2, measured=measured)

    def looped(self, body, passes, start):
        """The circuit with its loop, and written out."""
        source, written, end = start.copy(), start.copy(), self.turn(self.blank())
        with source.for_loop(range(passes)):
            for step in body.data:
                source.append(step)
        for _ in range(passes):
            written.compose(body, inplace=True)
            written.barrier()
        return source.compose(end), written.compose(end)

    def loop(self):
        body, shape = self.blank(), self.rng.integers(4)
        if shape == 0:
            (body.rz if self.rng.integers(2) else body.rx)(self.rng.uniform(-1, 1), self.pair()[0])
        elif shape == 1:
            self.turn(body)
        elif shape == 2:
            body.cz(*self.pair())
        else:
            self.layers(body, 1)
        passes = int(self.rng.integers(2, (60 if shape < 2 else 24) // (self.count - 1)))
        source, written = self.looped(body, passes, self.turn(self.blank()))
        return self.direct(source, plain=self.lower(self.finished(written)))

    def small_loop(self):
        case = self.loop()
        return Case(case.source, case.given)

    def rounds(self):
        """Qubit 1 reads the parity of its neighbours again and again, as in a code."""
        body, data = self.blank(), [qubit for qubit in range(self.count) if qubit != 1]
        for qubit in data[:2]:
            body.cx(qubit, 1)
        body.measure(1, body.cregs[1][0])
        if self.rng.integers(3):
            body.reset(1)
        if self.rng.integers(2):
            body.x(data[-1])
        passes = int(self.rng.integers(2, 12 // (self.count - 1)))
        return self.direct(self.looped(body, passes, self.turn(self.blank(), data))[0])

    small_rounds = rounds


# Each kind, with the options of its backend.
KINDS = {
    "branch": {},
    "switch": {},
    "loop": {},
    "small_loop": {"least_memory": True},
    "rounds": {},
    "small_rounds": {"least_memory": True},
    "delay": {},
    "late_binding": {},
    "composed": {},
    "inverted": {},
    "scheduled": {},
    "any_input": {"any_input": True},
}
