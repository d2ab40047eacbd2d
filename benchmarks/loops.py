"""A repetition code in a loop, on a coupled chain of five of IBM's Sherbrooke."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import cache

from devices import ibm_chip, lasting
from layers import ibm_chain, window
from measure import Row, timed_row
from qiskit import QuantumCircuit

from qiskit_sfq import LowerToSFQ, SFQBackend

DATA, CHECKS = (0, 2, 4), (1, 3)
READOUT = 500e-9


@cache
def _backend(decays: bool, cancel_zz: bool = True) -> SFQBackend:
    chip = window(ibm_chip("Sherbrooke"), ibm_chain("lf_20")[:5]).replace(measure_duration=READOUT)
    return SFQBackend(chip=chip if decays else lasting(chip), cancel_zz=cancel_zz)


def _add_round(circuit: QuantumCircuit) -> None:
    for side in (-1, 1):
        for check in CHECKS:
            circuit.cx(check + side, check)
    circuit.measure(CHECKS, range(len(CHECKS)))
    circuit.reset(CHECKS)


def repetition_code(rounds: int, *, looped: bool = True) -> QuantumCircuit:
    """The data start in (|000> + |111>)/√2, so that their phases count too."""
    circuit = QuantumCircuit(5, len(CHECKS))
    circuit.h(2)
    for near, far in ((2, 1), (1, 0), (2, 3), (3, 4), (2, 1), (2, 3)):
        circuit.cx(near, far)
    circuit.barrier()
    if looped:
        with circuit.for_loop(range(rounds)):
            _add_round(circuit)
    else:
        for _ in range(rounds):
            _add_round(circuit)
            circuit.barrier()
    return circuit


def _lowered(backend: SFQBackend, rounds: int, looped: bool = True) -> QuantumCircuit:
    return LowerToSFQ(backend)(repetition_code(rounds, looped=looped))


def loop_bits() -> Iterator[Row]:
    backend = _backend(False)
    few, many, written = (
        backend.report(_lowered(backend, *case)).circuit for case in ((3,), (1000,), (30, False))
    )
    for key, name in (("stored_bits", "stored bits"), ("total_bits", "all the image's bits")):
        beside = f"3 rounds: {few[key]:,}; 30 written out: {written[key]:,}"
        yield Row(f"1,000 rounds, {name}", f"{many[key]:,}", beside, many[key] / few[key], ("<=", 1.2))


def _reported(backend: SFQBackend, circuit: QuantumCircuit) -> float:
    totals = backend.report(circuit).circuit
    return sum(totals[f"{cause}_error"] for cause in ("single_qubit", "two_qubit", "zz", "decay"))


def loop_error() -> Iterator[Row]:
    """What rounds 3 to 12 add to the error, for each round."""
    for decays in (False, True):
        backend = _backend(decays)
        ours, written = (
            (
                _reported(backend, _lowered(backend, 12, looped))
                - _reported(backend, _lowered(backend, 2, looped))
            )
            / 10
            for looped in (True, False)
        )
        name = f"A round's error in the report, {'with' if decays else 'no'} decay"
        yield Row(name, f"{ours:.2g}", f"written out: {written:.2g}", ours / written, ("<=", 1.5))


def loop_coherent_error() -> Iterator[Row]:
    """The report adds the errors of the passes. In the state, those that repeat add as amplitudes."""
    backend = _backend(False)
    for rounds in (2, 6):
        circuits = [_lowered(backend, rounds, looped) for looped in (True, False)]
        result = backend.run(circuits, fidelity=True, shots=1, seed_simulator=1, coupling="fast").result()
        ours, written = (1 - result.data(index)["fidelity"] for index in range(2))
        name = f"The state's error after {rounds} rounds, simulated, no decay"
        yield Row(name, f"{ours:.2g}", f"written out: {written:.2g}", ours / written)


def five_rounds() -> Iterator[Row]:
    """Written out. With decay the exact way would take hours, since each trajectory takes about a minute."""
    for decays, options in (
        (False, {"coupling": "exact", "shots": 1}),
        (True, {"coupling": "fast", "shots": 200, "method": "trajectories"}),
    ):
        errors = []
        for backend in (_backend(decays), _backend(decays, cancel_zz=False)):
            job = backend.run(_lowered(backend, 5, looped=False), fidelity=True, seed_simulator=1, **options)
            errors.append(1 - job.result().data()["fidelity"])
        name = f"Five rounds, {'with' if decays else 'no'} decay, {options['coupling']}"
        yield Row(name, f"{errors[0]:.2g}", f"ZZ kept: {errors[1]:.2g}", errors[0] / errors[1], ("<=", 1))


def _process_time(action: Callable[[], object]) -> float:
    start = time.process_time()
    action()
    return time.process_time() - start


def loop_speed() -> Iterator[Row]:
    backend = _backend(False)
    circuit = _lowered(backend, 1000)
    many, few = (min(_process_time(lambda n=n: _lowered(backend, n)) for _ in range(3)) for n in (1000, 1))
    yield timed_row("Lowering 1,000 rounds", many, "one round", few, ("<=", 2))
    written = _lowered(backend, 100, looped=False)
    ours, plain = (_process_time(lambda c=c: backend.report(c)) for c in (circuit, written))
    yield timed_row("The report of 1,000 rounds", ours, "100 written out", plain, ("<=", 10))


ALL = [loop_bits, loop_error, loop_coherent_error, five_rounds, loop_speed]
