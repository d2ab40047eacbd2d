"""A slow, plain interpreter of Qiskit circuits. It shares no code with the package.

It keeps a density matrix for every history of classical bits, so its answers have no sampling error.
Pulses are played tick by tick under the master equation.
"""

import copy
import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from oracles import transmon
from qiskit.circuit import CASE_DEFAULT, Clbit
from qiskit.circuit.classical import expr, types
from scipy.linalg import expm

PAULIS = [np.eye(2), np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])]
OPERATORS = {
    "BIT_XOR": lambda a, b: a ^ b,
    "LOGIC_AND": lambda a, b: a and b,
    "LOGIC_OR": lambda a, b: a or b,
    "EQUAL": lambda a, b: a == b,
    "LESS": lambda a, b: a < b,
    "SHIFT_LEFT": lambda a, b: a << b,
    "LOGIC_NOT": lambda a: not a,
    "BIT_NOT": lambda a: ~a,
}


@dataclass(frozen=True)
class Device:
    """With ``clock`` None, each qubit's own clock ticks eight times in its period."""

    frequencies: tuple
    levels: int
    kick_angle: float
    clock: float | None = None
    t1: float = math.inf
    t2: float = math.inf
    readout_error: tuple = (0.0, 0.0)
    cz_error: float = 0.0
    cz_duration: float = 40e-9
    measure_duration: float = 0.0

    def rate(self, qubit):
        return self.clock or 8 * self.frequencies[qubit]

    def tick_at(self, qubit, seconds):
        stride = 1 if self.clock else 8
        return stride * math.ceil(seconds * self.rate(qubit) / stride - 1e-6)


@lru_cache
def tick_channels(device, qubit):
    """A tick without a kick, and one with."""
    energies, n = transmon(device.frequencies[qubit], levels=device.levels)
    one, hamiltonian = np.eye(device.levels), 2 * np.pi * np.diag(energies)
    generator = -1j * (np.kron(hamiltonian, one) - np.kron(one, hamiltonian))
    dephasing = 2 / device.t2 - 1 / device.t1
    for rate, jump in ((1 / device.t1, np.triu(n)), (dephasing, np.diag(range(device.levels)))):
        loss = jump.conj().T @ jump
        generator += rate * (np.kron(jump, jump.conj()) - np.kron(loss, one) / 2 - np.kron(one, loss.T) / 2)
    wait, kick = expm(generator / device.rate(qubit)), expm(-0.5j * device.kick_angle * n)
    return {"0": wait, "1": wait @ np.kron(kick, kick.conj())}


@lru_cache(maxsize=4096)
def played(device, qubit, bitstream):
    ticks, total = tick_channels(device, qubit), np.eye(device.levels**2)
    for bit in bitstream:
        total = ticks[bit].dot(total)
    return total


def apply_channel(rho, channel, qubits):
    """``rho`` has an axis for each qubit's row, then one for each qubit's column."""
    axes = [*qubits, *(qubit + rho.ndim // 2 for qubit in qubits)]
    front = np.moveaxis(rho, axes, range(len(axes)))
    return np.moveaxis(
        (channel @ front.reshape(len(channel), -1)).reshape(front.shape), range(len(axes)), axes
    )


def apply_matrix(rho, matrix, qubits):
    return apply_channel(rho, np.kron(matrix, np.conj(matrix)), qubits)


def jump(levels, start, end):
    return np.outer(np.eye(levels)[end], np.eye(levels)[start])


def stand_in_cz(rho, qubits, error):
    levels = len(rho)
    rho = apply_matrix(rho, np.diag(np.where(np.arange(levels**2) == levels + 1, -1, 1)), qubits)
    paulis = [np.pad(p, (0, levels - 2)) + np.diag(np.arange(levels) > 1) for p in PAULIS]
    twirled = rho
    for qubit in qubits if error else ():
        twirled = sum(apply_matrix(twirled, pauli, [qubit]) for pauli in paulis) / 4
    return rho + 4 / 3 * error * (twirled - rho)


def found_in(rho, qubit, levels, reset=False):
    return sum(apply_matrix(rho, jump(len(rho), level, 0 if reset else level), [qubit]) for level in levels)


def ground_state(qubits, levels):
    rho = np.zeros((levels,) * 2 * qubits, complex)
    rho.flat[0] = 1
    return rho


def as_matrix(rho):
    return rho.reshape(math.isqrt(rho.size), -1)


def populations(rho):
    weights = as_matrix(rho).diagonal().real.reshape(rho.shape[: rho.ndim // 2])
    return np.array(
        [np.moveaxis(weights, q, 0).reshape(len(rho), -1).sum(axis=1) for q in range(weights.ndim)]
    )


def value_of(node, bits):
    """``bits`` gives the value of a Clbit."""
    if isinstance(node, expr.Var):
        named = [node.var] if isinstance(node.var, Clbit) else node.var
        return sum(bits(bit) << place for place, bit in enumerate(named))
    if isinstance(node, expr.Value):
        return int(node.value)
    if isinstance(node, expr.Index):
        return value_of(node.target, bits) >> value_of(node.index, bits) & 1
    if isinstance(node, expr.Cast):
        value = value_of(node.operand, bits)
    else:
        operands = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
        value = OPERATORS[node.op.name](*(value_of(operand, bits) for operand in operands))
    return int(bool(value)) if node.type.kind is types.Bool else value % 2**node.type.width


def condition_of(operation):
    source = operation.target if operation.name == "switch_case" else operation.condition
    return expr.lift_legacy_condition(source) if isinstance(source, tuple) else expr.lift(source)


def bits_in(node):
    return [bit for v in expr.iter_vars(node) for bit in ([v.var] if isinstance(v.var, Clbit) else v.var)]


def classical_use(operation, clbits):
    """The bits that control flow may read, and those that it may write, at any depth."""
    reads, writes = set(), set()
    for block in operation.blocks:
        number = dict(zip(block.clbits, clbits))
        for instruction in block.data:
            inner, on = instruction.operation, [number[bit] for bit in instruction.clbits]
            if inner.name == "measure":
                writes |= set(on)
            elif inner.name == "store":
                reads |= {number[bit] for bit in bits_in(inner.rvalue)}
                writes |= {number[bit] for bit in bits_in(inner.lvalue)}
            elif hasattr(inner, "blocks"):
                deeper = classical_use(inner, on)
                tested = bits_in(condition_of(inner)) if inner.name not in ("for_loop", "box") else []
                reads, writes = reads | deeper[0] | {number[bit] for bit in tested}, writes | deeper[1]
    return reads, writes


def has_jump(body):
    return any(
        i.name in ("break_loop", "continue_loop")
        or (i.name in ("if_else", "switch_case") and any(map(has_jump, i.operation.blocks)))
        for i in body.data
    )


def table():
    return field(default_factory=lambda: defaultdict(int))


@dataclass
class History:
    rho: np.ndarray | None
    """Its trace is the history's probability. None only keeps time."""
    bits: int = 0
    jumping: str | None = None
    free: dict = table()
    evolved: dict = table()
    frame: dict = table()
    known: dict = table()
    used: dict = table()
    looped: dict = table()
    """On a shared clock, the ticks of loops, which the rotating frame does not count."""

    def copy(self):
        return History(*map(copy.copy, vars(self).values()))


class Plain:
    """Plays a lowered circuit on ``device``. Without one, it applies each gate's matrix and keeps no time.

    The circuit must end with a measurement of every qubit into its last register, after a barrier.
    """

    def __init__(self, circuit, device=None):
        self.device, count = device, circuit.num_qubits
        finals, body = {}, circuit.copy_empty_like()
        for instruction in circuit.data:
            if instruction.name == "measure" and instruction.clbits[0] in circuit.cregs[-1]:
                finals[circuit.find_bit(*instruction.qubits).index] = circuit.find_bit(
                    *instruction.clbits
                ).index
            else:
                body.append(instruction)
        start = History(ground_state(count, device.levels if device else 2))
        ends = self.block([start], body, range(count), range(circuit.num_clbits))
        self.durations, self.rho, self.chances = [], 0, defaultdict(float)
        for history in ends:
            self.finish(history, finals)

    def finish(self, history, finals):
        if device := self.device:
            for qubit in finals:
                self.wait(history, qubit, history.free[qubit])
                turns = (
                    (history.free[qubit] - history.looped[qubit])
                    * device.frequencies[qubit]
                    / device.rate(qubit)
                )
                angle = history.frame[qubit] + 2 * np.pi * (turns % 1)
                history.rho = apply_matrix(
                    history.rho, np.diag(np.exp(1j * angle * np.arange(device.levels))), [qubit]
                )
                history.free[qubit] += device.tick_at(qubit, device.measure_duration)
            self.durations.append(self.latest(history, finals))
        self.rho = self.rho + history.rho
        chances = as_matrix(history.rho).diagonal().real.reshape((len(history.rho),) * len(finals))
        for _ in finals:
            chances = np.tensordot(chances, self.reading_chances(len(history.rho)), (0, 0))
        for bits, chance in np.ndenumerate(chances):
            self.chances[history.bits | sum(bit << finals[qubit] for qubit, bit in enumerate(bits))] += chance

    def reading_chances(self, levels):
        up, down = self.device.readout_error if self.device else (0, 0)
        return np.array([[1 - up, up]] + [[down, 1 - down]] * (levels - 1))

    def latest(self, history, qubits, times=()):
        return (
            max([0, *(history.free[q] / self.device.rate(q) for q in qubits), *times]) if self.device else 0
        )

    def hold(self, history, qubits, seconds):
        for qubit in qubits if self.device else ():
            history.free[qubit] = self.device.tick_at(qubit, seconds)

    def wait(self, history, qubit, until):
        if self.device and history.rho is not None:
            idle = np.linalg.matrix_power(played(self.device, qubit, "0"), until - history.evolved[qubit])
            history.rho, history.evolved[qubit] = apply_channel(history.rho, idle, [qubit]), until

    def use(self, history, bits, seconds):
        """On a shared clock, a bit is overwritten only after its last use."""
        for bit in bits if self.device and self.device.clock else ():
            history.used[bit] = max(history.used[bit], seconds)

    def block(self, histories, circuit, qubits, clbits):
        qubit_of, clbit_of = dict(zip(circuit.qubits, qubits)), dict(zip(circuit.clbits, clbits))
        for instruction in circuit.data:
            on, bits = [qubit_of[q] for q in instruction.qubits], [clbit_of[c] for c in instruction.clbits]
            step = getattr(self, f"on_{instruction.name}", self.on_gate)
            merged = {}
            for history in histories:
                after = None if history.jumping else step(history, instruction.operation, on, bits, clbit_of)
                for one in [history] if after is None else after:
                    times = [
                        sorted(item for item in t.items() if item[1]) for t in list(vars(one).values())[3:]
                    ]
                    first = merged.setdefault(repr((one.bits, one.jumping, times)), one)
                    if first is not one and one.rho is not None:
                        first.rho = first.rho + one.rho
            histories = [h for h in merged.values() if h.rho is None or as_matrix(h.rho).trace().real > 1e-11]
        return histories

    def on_gate(self, history, gate, qubits, *_):
        if not self.device:
            history.rho = apply_matrix(history.rho, gate.to_matrix(), qubits[::-1])
        elif gate.name == "rz":
            history.frame[qubits[0]] += float(gate.params[0])
        else:
            (qubit,), bitstream = qubits, gate.schedule.bitstream
            if not self.device.clock:
                # Each eighth of a turn that the frame has made moves the kicks one tick earlier.
                axis = (gate.schedule.axis - round(history.frame[qubit] / (np.pi / 4))) % 8
                bitstream = ("0" * axis + bitstream[gate.schedule.axis :] + "0" * 8)[: len(bitstream)]
            history.free[qubit] += gate.stamp.wait
            self.wait(history, qubit, history.free[qubit])
            if history.rho is not None:
                history.rho = apply_channel(history.rho, played(self.device, qubit, bitstream), qubits)
            history.evolved[qubit] = history.free[qubit] = history.free[qubit] + len(bitstream)

    def on_cz(self, history, _, qubits, *__):
        self.hold(history, qubits, start := self.latest(history, qubits))
        for qubit in qubits:
            self.wait(history, qubit, history.free[qubit])
        if history.rho is not None:
            history.rho = stand_in_cz(history.rho, qubits, self.device.cz_error if self.device else 0)
        self.hold(history, qubits, start + self.device.cz_duration if self.device else 0)

    def on_delay(self, history, delay, qubits, *_):
        if self.device:
            unit = {"s": 1, "us": 1e-6, "ns": 1e-9, "dt": 1 / self.device.rate(0)}[delay.unit]
            history.free[qubits[0]] += self.device.tick_at(qubits[0], delay.params[0] * unit)

    def on_barrier(self, history, _, qubits, *__):
        self.hold(history, qubits, self.latest(history, qubits))

    def read(self, history, qubit, bits):
        self.hold(history, [qubit], self.latest(history, [qubit], [history.used[bit] for bit in bits]))
        self.use(history, bits, self.latest(history, [qubit]))
        self.wait(history, qubit, history.free[qubit])
        if self.device:
            history.free[qubit] += self.device.tick_at(qubit, self.device.measure_duration)

    def on_reset(self, history, _, qubits, *__):
        self.read(history, qubits[0], [])
        if history.rho is not None:
            history.rho = found_in(history.rho, qubits[0], range(len(history.rho)), reset=True)

    def on_measure(self, history, _, qubits, bits, __):
        self.read(history, qubits[0], bits)
        history.known[bits[0]] = self.latest(history, qubits)
        if history.rho is None:
            return None
        levels, outcomes = len(history.rho), [history.copy(), history.copy()]
        parts = [found_in(history.rho, qubits[0], [level]) for level in range(levels)]
        for bit, outcome in enumerate(outcomes):
            outcome.rho = sum(
                chance * part for chance, part in zip(self.reading_chances(levels)[:, bit], parts)
            )
            outcome.bits = history.bits & ~(1 << bits[0]) | bit << bits[0]
        return outcomes

    def on_store(self, history, store, _, __, clbit_of):
        bit, reads = clbit_of[store.lvalue.var], [clbit_of[clbit] for clbit in bits_in(store.rvalue)]
        value = value_of(store.rvalue, lambda clbit: history.bits >> clbit_of[clbit] & 1)
        history.bits = history.bits & ~(1 << bit) | value << bit
        time = max([history.used[bit], *(history.known[read] for read in reads)])
        history.known[bit] = max(history.known[bit], time)
        self.use(history, [bit, *reads], time)

    def on_break_loop(self, history, operation, *_):
        history.jumping = None if history.rho is None else operation.name

    on_continue_loop = on_break_loop

    def decide(self, history, operation, qubits, bits, clbit_of):
        """Wait for the qubits and for the bits that are tested, and give the value."""
        tested = [clbit_of[clbit] for clbit in bits_in(condition_of(operation))]
        start = self.latest(history, qubits, [history.known[bit] for bit in tested])
        self.hold(history, qubits, start)
        self.use(history, tested, start)
        for bit in classical_use(operation, bits)[1]:
            history.known[bit] = max(history.known[bit], start)
        return value_of(condition_of(operation), lambda clbit: history.bits >> clbit_of[clbit] & 1)

    def on_if_else(self, history, operation, qubits, bits, clbit_of):
        value = self.decide(history, operation, qubits, bits, clbit_of)
        if operation.name == "if_else":
            chosen = operation.blocks[0:1] if value else operation.blocks[1:2]
        else:
            cases = operation.cases()
            chosen = [cases[key] for key in (value, CASE_DEFAULT) if key in cases][:1]
        clock = history.copy()
        ends = self.block([history], chosen[0], qubits, bits) if chosen else [history]
        if self.device and self.device.clock:
            # Every branch is padded to the longest.
            clock.rho, (reads, writes) = None, classical_use(operation, bits)
            touched = reads | writes | {clbit_of[clbit] for clbit in bits_in(condition_of(operation))}
            tried = [clock, *(self.block([clock.copy()], b, qubits, bits)[0] for b in operation.blocks)]

            def in_loops(one):
                return max(one.looped[q] - clock.looped[q] for q in qubits)

            end = max(
                self.device.tick_at(0, self.latest(one, qubits, [one.used[bit] for bit in touched]))
                - in_loops(one)
                for one in tried
            )
            for one in (one for one in ends if not one.jumping):
                self.end_at(one, qubits, touched, writes, (end + in_loops(one)) / self.device.clock)
        return ends

    on_switch_case = on_if_else

    def end_at(self, history, qubits, touched, writes, seconds):
        self.hold(history, qubits, seconds)
        self.use(history, touched, seconds)
        history.known.update(dict.fromkeys(writes, seconds))

    def begin_loop(self, history, operation, qubits, bits, clbit_of):
        """Give what to do at the end of each pass."""
        is_while = operation.name == "while_loop"
        is_once = not is_while and len(operation.params[0]) == 1 and not has_jump(operation.blocks[0])
        if is_once or not (self.device and self.device.clock):
            if not is_while:
                self.on_barrier(history, None, qubits)
            return lambda one: None
        reads, writes = classical_use(operation, bits)
        touched = (
            reads | writes | {clbit_of[c] for c in (bits_in(condition_of(operation)) if is_while else ())}
        )
        times = [table[bit] for table in (history.known, history.used) for bit in touched]
        self.hold(history, qubits, self.latest(history, qubits, times))
        stands_at = {q: history.free[q] - history.looped[q] for q in qubits}

        def end_pass(one):
            self.end_at(one, qubits, touched, writes, self.latest(one, qubits))
            one.looped.update({q: one.free[q] - stands_at[q] for q in qubits})

        return end_pass

    def one_pass(self, going, done, body, qubits, bits, end_pass):
        ends, going = self.block(going, body, qubits, bits), []
        for history in ends:
            (done if history.jumping == "break_loop" else going).append(history)
            history.jumping = None
            end_pass(history)
        return going

    def on_for_loop(self, history, operation, qubits, bits, clbit_of):
        end_pass = self.begin_loop(history, operation, qubits, bits, clbit_of)
        (indices, index, body), going, done = operation.params, [history], []
        for value in indices:
            bound = body.assign_parameters({index: value}) if index in set(body.parameters) else body
            going = self.one_pass(going, done, bound, qubits, bits, end_pass)
        return going + done

    def on_while_loop(self, history, operation, qubits, bits, clbit_of):
        end_pass = self.begin_loop(history, operation, qubits, bits, clbit_of)
        going, done = [history], []
        while going:
            tested, going = going, []
            for one in tested:
                goes_on = self.decide(one, operation, qubits, bits, clbit_of) and one.rho is not None
                (going if goes_on else done).append(one)
            going = self.one_pass(going, done, operation.blocks[0], qubits, bits, end_pass)
        return done


def play_image(image, device):
    """The density matrix that an image's bitstreams and events leave at each qubit's last measurement."""
    streams = image.bitstreams()
    rho, reached = ground_state(len(streams), device.levels), defaultdict(int)
    last = {qubits[0]: index for index, (name, qubits, _) in enumerate(image.events) if name == "measure"}
    for index, (name, qubits, start) in enumerate(image.events):
        for qubit in qubits:
            tick = device.tick_at(qubit, start)
            rho = apply_channel(
                rho, played.__wrapped__(device, qubit, streams[qubit][reached[qubit] : tick]), [qubit]
            )
            reached[qubit] = tick
        if name == "cz":
            rho = stand_in_cz(rho, qubits, device.cz_error)
        elif index != last[qubits[0]]:
            rho = found_in(rho, qubits[0], range(device.levels), reset=name == "reset")
    return rho
