"""Λ of surface codes and of Sherbrooke's repetition code, and the time to make a noisy circuit."""

from __future__ import annotations

import time
from collections.abc import Iterator

import pymatching
import stim
from devices import ibm_device
from layers import ibm_chain, window
from measure import Row, timed_row

from qiskit_sfq import SFQBackend, qec
from qiskit_sfq.qec.logical_counts import matching_task

# Stim's MR is a measurement and a reset, so together they take 500 ns.
NOISE = {"t1": 280e-6, "t2": 170e-6, "measure_duration": 250e-9, "readout_error": 5e-3}
# The shots of each memory at each distance.
SHOTS = {"tunable": {3: 400_000, 5: 800_000, 7: 1_500_000}, "fixed": dict.fromkeys((3, 5, 7), 50_000)}


def surface_code(distance: int, basis: str = "z") -> stim.Circuit:
    return stim.Circuit.generated(f"surface_code:rotated_memory_{basis}", distance=distance, rounds=distance)


def _backend(circuit: stim.Circuit, couplers: str) -> SFQBackend:
    return SFQBackend(chip=qec.chip_for(circuit, couplers=couplers, **NOISE))


def _error_row(name: str, results: list[qec.LogicalError]) -> Row:
    mean = sum(result.error.value for result in results) / len(results)
    return Row(name, ", ".join(str(result.error) for result in results), "", mean)


def _surface_codes(couplers: str, target: tuple[str, float] | None) -> Iterator[Row]:
    results = []
    for distance, shots in SHOTS[couplers].items():
        backend = _backend(surface_code(distance), couplers)
        for seed, basis in enumerate("xz", 2 * distance):
            code = surface_code(distance, basis)
            results.append(qec.logical_error(code, backend, shots=shots, seed=seed, causes=False, cost=False))
        yield _error_row(f"Error of a round, {couplers} couplers, distance {distance}: X, Z", results[-2:])
    factor = qec.suppression_factor(results)
    yield Row(f"Λ of surface codes, {couplers} couplers", str(factor), "", factor.value, target)


def tunable_surface_codes() -> Iterator[Row]:
    return _surface_codes("tunable", (">=", 6))


def fixed_surface_codes() -> Iterator[Row]:
    return _surface_codes("fixed", None)


def x_repetition_code(distance: int, rounds: int) -> stim.Circuit:
    """A code against phase flips. No qubit is reset, so a detector compares results two rounds apart."""
    data, checks = range(0, 2 * distance, 2), range(1, 2 * distance - 1, 2)
    count, circuit = len(checks), stim.Circuit()

    def one_round(*rounds_back: int) -> stim.Circuit:
        part = stim.Circuit()
        part.append("H", checks)
        for side in (-1, 1):
            part.append("TICK")
            part.append("CX", [qubit for check in checks for qubit in (check, check + side)])
        part.append("TICK")
        part.append("H", checks)
        part.append("TICK")
        part.append("M", checks)
        for k in range(count):
            part.append("DETECTOR", [stim.target_rec(k - count * (back + 1)) for back in rounds_back])
        part.append("TICK")
        return part

    circuit.append("H", data)
    circuit += one_round(0) + one_round(0) + one_round(0, 2) * (rounds - 2)
    circuit.append("MX", data)
    for k in range(count):
        places = k, k + 1, k - count, k - 2 * count
        circuit.append("DETECTOR", [stim.target_rec(place - distance) for place in places])
    circuit.append("OBSERVABLE_INCLUDE", [stim.target_rec(-1)], 0)
    return circuit


def sherbrooke_repetition_code() -> Iterator[Row]:
    """With SFQ gates on the first qubits of IBM's best chain, and its published readout."""
    options = {"clock_frequency": 40e9, "couplings": "published", "published_readout": True}
    chip, results = SFQBackend.from_backend(ibm_device("Sherbrooke"), **options).chip, []
    for distance in (3, 5, 7):
        backend = SFQBackend(chip=window(chip, ibm_chain("lf_20")[: 2 * distance - 1]))
        code = x_repetition_code(distance, rounds=10)
        results.append(
            qec.logical_error(code, backend, shots=300_000, seed=distance, causes=False, cost=False)
        )
        yield _error_row(f"Error of a round, Sherbrooke's repetition code, distance {distance}", results[-1:])
    factor = qec.suppression_factor(results)
    beside = "with microwaves: 1.35 measured, 2.40 simulated"
    yield Row("Λ of Sherbrooke's repetition code", str(factor), beside, factor.value)


def noisy_circuit_time() -> Iterator[Row]:
    """The second time in one process. A new one first plays each gate beside its neighbours again."""
    code = surface_code(7)
    qec.noisy_circuit(code, _backend(code, "tunable"))
    backend = _backend(code, "tunable")
    start = time.process_time()
    noisy = qec.noisy_circuit(code, backend)
    ours = time.process_time() - start
    model = matching_task(noisy, {}).detector_error_model
    matching = pymatching.Matching.from_detector_error_model(model)
    events = noisy.compile_detector_sampler(seed=1).sample(10**6, bit_packed=True)
    start = time.process_time()
    matching.decode_batch(events, bit_packed_shots=True)
    decoding = time.process_time() - start
    yield timed_row("Noisy circuit at distance 7, gates cached", ours, "a million shots", decoding, ("<=", 1))


ALL = [tunable_surface_codes, fixed_surface_codes, sherbrooke_repetition_code, noisy_circuit_time]
