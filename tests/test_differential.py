"""Random circuits on random chips, by every route. SFQ_TEST_SEEDS=start:stop chooses the seeds."""

import math
import os
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pytest
from plain_interpreter import Device, Plain, as_matrix, play_image, populations
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.transpiler import TranspilerError
from scipy.special import bdtr, bdtrc

from qiskit_sfq import LowerToSFQ, SFQBackend, Transmon

SEEDS = range(*map(int, os.environ.get("SFQ_TEST_SEEDS", "0:24").split(":")))
SAMPLED_ROUTES = [
    {"method": "trajectories"},
    {"leakage": "single"},
    {"method": "matrix_product_state", "leakage": "full"},
    {"method": "trajectories", "leakage": "lost"},
    {"leakage": "jumps"},
    {"method": "aer", "shots": 40},
    {"method": "aer", "shots": 20, "aer_options": {"method": "matrix_product_state"}},
]


class RandomCircuit:
    """Gates, waits, measurements and control flow, and at the end a measurement of every qubit."""

    def __init__(self, rng, qubits, kinds):
        self.rng, self.kinds, self.parameter = rng, list(kinds), Parameter("p")
        self.bits, final = ClassicalRegister(2, "mid"), ClassicalRegister(qubits, "final")
        self.circuit = QuantumCircuit(QuantumRegister(qubits, "q"), self.bits, final)
        self.measurements_left = 3
        for qubit in range(qubits):
            self.circuit.ry(rng.uniform(0, np.pi), qubit)
        if len(kinds) > len(STATIC):
            self.add_measure()
        self.statements(rng.integers(3, 8), depth=0)
        self.circuit.barrier()
        self.circuit.measure(range(qubits), final)

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def qubit(self):
        return self.pick(self.circuit.qubits)

    def statements(self, count, depth):
        for _ in range(count):
            kind = self.pick([kind for kind in self.kinds if depth < 2 or kind in SIMPLE])
            getattr(self, f"add_{kind}")(*([] if kind in SIMPLE else [depth + 1]))

    def body(self, depth):
        self.add_gate()
        self.statements(self.rng.integers(0, 3), depth)

    def condition(self):
        bits, bit, value = self.bits, self.pick(self.bits), int(self.rng.integers(4))
        return self.pick(
            [
                (bit, value % 2),
                (bits, value),
                expr.logic_not(bits),
                expr.less(expr.bit_not(bits), value),
                expr.equal(expr.shift_left(bits, 1), value & 2),
                expr.logic_or(expr.bit_xor(bits[0], bits[1]), expr.index(bits, value % 2)),
            ]
        )

    def add_gate(self):
        name, angle = self.pick(["h", "x", "s", "t", "sx", "rx", "ry", "rz"]), self.rng.uniform(-4, 4)
        getattr(self.circuit, name)(*([angle] if name[0] == "r" else []), self.qubit())

    def add_parameter(self):
        self.pick([self.circuit.rx, self.circuit.rz])(self.parameter, self.qubit())

    def add_pair(self):
        pair = self.rng.permutation(self.circuit.num_qubits)[:2].tolist()
        self.pick([self.circuit.cx, self.circuit.cz, self.circuit.cy])(*pair)

    def add_delay(self):
        # Whole ticks, since the plain interpreter reads a transpiled delay only to the nearest one.
        self.circuit.delay(round(40 * self.rng.uniform(1, 200)) / 40, self.qubit(), unit="ns")

    def add_reset(self):
        self.circuit.reset(self.qubit())

    def add_measure(self):
        if self.measurements_left:
            self.measurements_left -= 1
            self.circuit.measure(self.qubit(), self.pick(self.bits))

    def add_store(self):
        self.circuit.store(self.pick(self.bits), expr.logic_not(self.pick(self.bits)))

    def add_branch(self, depth):
        with self.circuit.if_test(self.condition()) as otherwise:
            self.body(depth)
        if self.rng.integers(2):
            with otherwise:
                self.body(depth)

    def add_switch(self, depth):
        with self.circuit.switch(self.bits) as case:
            for values in self.pick([[(0, 3), (1,)], [(2,), (case.DEFAULT,)]]):
                with case(*values):
                    self.body(depth)

    def add_loop(self, depth):
        with self.circuit.for_loop(range(1, 3)) as index:
            self.body(depth)
            if self.rng.integers(2):
                self.circuit.ry(0.4 * index, self.qubit())

    def add_loop_with_jump(self, depth):
        with self.circuit.for_loop(range(2)):
            self.body(2)
            with self.circuit.if_test(self.condition()):
                self.pick([self.circuit.break_loop, self.circuit.continue_loop])()
            self.add_gate()

    def add_retry(self, depth):
        self.kinds.remove("retry")
        qubit, bit = self.qubit(), self.pick(self.bits)
        with self.circuit.while_loop((bit, 1)):
            self.add_gate()
            self.circuit.reset(qubit)
            self.circuit.ry(0.2, qubit)
            self.circuit.measure(qubit, bit)


SIMPLE = ["gate", "gate", "pair", "pair", "delay", "reset", "measure", "store", "parameter"]
STATIC = ["gate", "gate", "pair", "pair", "delay", "reset", "measure", "loop"]


def random_device(rng, qubits):
    noisy = rng.integers(2)
    return Device(
        (5e9, 4.8e9, 5e9)[:qubits],
        levels=3,
        kick_angle=0.05,
        clock=40e9 if rng.integers(3) == 0 else None,
        **({"t1": 2e-6, "t2": 3e-6, "cz_error": 0.01 * rng.integers(2)} if noisy else {}),
        readout_error=(0.02, 0.1) if rng.integers(2) else (0.0, 0.0),
        measure_duration=100e-9 * rng.integers(2),
    )


@lru_cache
def backend_for(device, line):
    lifetimes = {"t1": device.t1, "t2": device.t2} if device.t1 < math.inf else {}
    return SFQBackend(
        transmon=[Transmon(frequency, levels=device.levels, **lifetimes) for frequency in device.frequencies],
        clock_frequency=device.clock,
        kick_angle=device.kick_angle,
        ramp_cycles=2,
        readout_error=[device.readout_error] * len(device.frequencies),
        cz_error=device.cz_error,
        measure_duration=device.measure_duration,
        coupling_map=[(0, 1), (1, 2)] if line else None,
    )


def assert_drawn_from(result, chances, slack):
    """No count is in a tail of 1e-9, if each chance may be wrong by ``slack``."""
    counts = {int(key, 16): count for key, count in result.data()["counts"].items()}
    shots = result.results[0].shots
    assert sum(counts.values()) == shots
    # Each bit is checked alone as well, which shows a smaller fault.
    events = [lambda key, k=k: key == k for k in {*counts, *chances}]
    events += [lambda key, k=k: key >> k & 1 for k in range(max(chances).bit_length())]
    for event in events:
        count, chance = (sum(n for key, n in table.items() if event(key)) for table in (counts, chances))
        low, high = np.clip([chance - slack, chance + slack], 0, 1)
        assert min(bdtr(count, shots, low), bdtrc(count - 1, shots, high)) > 1e-9, (counts, dict(chances))


def has_unknown_length(instruction, in_branch=False):
    if instruction.name in ("while_loop", "break_loop", "continue_loop"):
        return True
    in_branch |= instruction.name in ("if_else", "switch_case")
    inner = (i for block in getattr(instruction.operation, "blocks", ()) for i in block.data)
    return (in_branch and instruction.name == "for_loop") or any(
        has_unknown_length(i, in_branch) for i in inner
    )


def uhlmann(rho, ideal):
    qubit_part = as_matrix(rho[(slice(2),) * rho.ndim])
    weights, states = np.linalg.eigh(as_matrix(ideal))
    root = states * np.sqrt(np.where(weights > 1e-14, weights, 0))
    return np.sqrt(np.maximum(np.linalg.eigvalsh(root.conj().T @ qubit_part @ root), 0)).sum() ** 2


@pytest.mark.parametrize("seed", SEEDS)
def test_every_route_agrees(seed):
    check_every_route(seed)


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_every_route_agrees_on_loops_on_a_shared_clock(seed):
    check_every_route(seed, loops=True)


def check_every_route(seed, loops=False):
    rng, level, static = np.random.default_rng(seed), seed % 4, seed % 3 == 0
    qubits = 3 if rng.integers(3) == 0 else 2
    device = random_device(rng, qubits)
    device = replace(device, clock=40e9) if loops else device
    backend = backend_for(device, qubits == 3 and rng.integers(3) > 0)
    kinds = STATIC + ([] if static else ["branch", "branch", "switch", "store"])
    kinds += [] if static else ["loop_with_jump", "retry"]
    kinds += [kind for kind in kinds if "loop" in kind] * 2 * loops
    made = RandomCircuit(rng, qubits, kinds + (["parameter"] if seed % 5 == 0 else []))
    binds = dict.fromkeys({made.parameter} & set(made.circuit.parameters), rng.uniform(-3, 3))
    source, options = made.circuit.assign_parameters(binds), {"seed_simulator": seed, "shots": 200}
    try:
        lowered = transpile(source, backend, optimization_level=level, seed_transpiler=seed)
    except TranspilerError as error:
        assert (
            "break_loop" in str(error) or "continue_loop" in str(error) or "router of Qiskit 1" in str(error)
        )
        pytest.skip("Qiskit's router cannot be trusted with this circuit, which is refused")

    # What the gates stand for is the source circuit.
    wanted, ideal, real = Plain(source), Plain(lowered), Plain(lowered, device)
    for key in {*wanted.chances, *ideal.chances}:
        assert ideal.chances[key] == pytest.approx(wanted.chances[key], abs=1e-7)

    # With a fidelity asked for, histories count by their probabilities, so these have no sampling error.
    result = backend.run(lowered, fidelity=True, **options).result()
    data, notes = result.data(), " ".join(result.results[0].metadata["approximations"])
    tolerance = 0.15 if "too many" in notes or "sampled" in notes else 1e-5
    np.testing.assert_allclose(data["populations"], populations(real.rho), atol=tolerance)
    if "too many" not in notes:
        assert data["fidelity"] == pytest.approx(uhlmann(real.rho, ideal.rho), abs=tolerance)
    assert_drawn_from(result, real.chances, 1e-6)

    if device.clock:
        again = backend.report(LowerToSFQ(backend)(lowered)).gates
        assert sorted(g["start"] for g in again) == sorted(g["start"] for g in backend.report(lowered).gates)
        # The bitstreams were played in the lab frame, so this shows any phase that the compiler lost.
        assert device.t1 < math.inf or device.readout_error[0] or uhlmann(real.rho, ideal.rho) > 0.7

    # Two levels leave leakage out, and leaks that add up in step can pass their sum.
    report = backend.report(lowered)
    leakage = 4 * sum(gate["leakage"] for gate in report.gates)
    for route in (SAMPLED_ROUTES[index % len(SAMPLED_ROUTES)] for index in (seed, seed + 3)):
        result = backend.run(lowered, **options | route).result()
        assert_drawn_from(
            result, real.chances, leakage if result.results[0].metadata["levels"] == 2 else 1e-3
        )

    # Parameters that are bound later get other schedules, which take a little more or less time.
    if binds:
        late = transpile(made.circuit, backend, optimization_level=level, seed_transpiler=seed)
        values = [{parameter: [value] for parameter, value in binds.items()}]
        assert_drawn_from(backend.run(late, parameter_binds=values, **options).result(), real.chances, 0.1)

    duration = report.circuit["duration"]
    if static or (device.clock and not any(map(has_unknown_length, lowered.data))):
        np.testing.assert_allclose(real.durations, duration, rtol=1e-9)
    elif "retry" in made.kinds:
        assert max(real.durations) <= duration * (1 + 1e-9)
    if static:
        exported = play_image(backend.export(lowered), device)
        np.testing.assert_allclose(populations(exported), populations(real.rho), atol=1e-7)
