"""The logical error of a code on a chip: its noisy circuit, sampled and decoded."""

from __future__ import annotations

from collections import Counter
from statistics import fmean

import stim
from qiskit.exceptions import QiskitError

from qiskit_sfq._support import checks
from qiskit_sfq.analysis.driver import with_driver
from qiskit_sfq.analysis.layers import check_backend
from qiskit_sfq.backend.sfq import SFQBackend
from qiskit_sfq.hardware import controller_cost
from qiskit_sfq.physics.driver import MAX_HARM, KickHarm
from qiskit_sfq.qec.circuits import used_qubits
from qiskit_sfq.qec.logical_counts import collect, matching_task, unmatched_share
from qiskit_sfq.qec.logical_result import LogicalError
from qiskit_sfq.qec.noise import NoiseModel, playable

MAX_SHOTS, MAX_DETECTORS = 10**10, 100_000


def logical_error(
    circuit: stim.Circuit,
    backend: SFQBackend,
    *,
    shots: int = 100_000,
    seed: int | None = None,
    rounds: int | None = None,
    distance: int | None = None,
    causes: bool = True,
    kick_error: float | None = None,
    cost: bool = True,
    workers: int | None = None,
) -> LogicalError:
    """Sample :func:`noisy_circuit` with Stim, decode it with PyMatching, and give the error of a round.

    Args:
        circuit: A Stim circuit without noise, with observables and up to 100,000 detectors.
        backend: The chip.
        shots: How often to run the circuit.
        seed: The same seed gives the same counts, with one version of Stim on one kind of processor.
        rounds: The rounds in a shot. By default, how often the most repeated measurement is made.
        distance: The code's distance, for plots and Λ. By default Stim searches for it.
        causes: Also take each cause of error away in turn, with as many shots for each.
        kick_error: Give every real qubit a driver with this error for each kick, as ``driver_sweep`` does.
            The gates stay as they were designed.
        cost: Also count the controller, with ``hardware.controller_cost``. If that cannot be done, a note
            says why.
        workers: The most processes that decode. By default there is one for each core.
    """
    qubits = range(len(used_qubits(circuit)))
    check_backend(backend)
    shots = checks.integer("shots", shots, 1, MAX_SHOTS)
    seed = None if seed is None else checks.integer("seed", seed)
    workers = None if workers is None else checks.integer("workers", workers, 1)
    causes, cost = checks.choice("causes", causes, (False, True)), checks.choice("cost", cost, (False, True))
    _check_decodable(circuit)
    rounds = count_rounds(circuit) if rounds is None else checks.integer("rounds", rounds, 1)
    distance = find_distance(circuit) if distance is None else checks.integer("distance", distance, 1)
    if kick_error is not None:
        real = with_driver(backend.actual_chip, checks.real("kick_error", kick_error, 0, MAX_HARM / 3))
        backend = backend.redesigned(backend.chip, actual_chip=real)
    drivers = (backend.actual_chip.qubit(qubit) for qubit in qubits)
    kick_error = fmean(KickHarm(qubit.kick_loss, qubit.kick_dephasing).error for qubit in drivers)

    model = NoiseModel(circuit, backend)
    about = {"d": distance, "r": rounds, "kick_error": kick_error}
    tasks = [matching_task(model.circuit(), about)]
    for cause in model.causes if causes else ():
        tasks.append(matching_task(model.circuit(set(model.causes) - {cause}), {**about, "without": cause}))
    stats = collect(tasks, shots, seed, workers)

    notes = list(model.notes)
    if unmatched := unmatched_share(tasks[0].detector_error_model):
        notes.append(
            f"Matching needs faults that split into pairs of detectors, and {unmatched:.2g} of all faults "
            "do not. They are sampled but not decoded, so another decoder would do better."
        )
    if stats[0].errors > 0.4 * shots:
        notes.append("So many shots fail that the error of a round is poorly known: use fewer rounds.")
    controller = None
    if cost:
        try:
            controller = controller_cost(backend.export(playable(circuit))).chip["total"]
            notes.append(
                "The controller's figures leave out wiring, clock sources, drivers, readout and matching."
            )
        except (ValueError, QiskitError) as error:
            notes.append(f"The controller was not counted. {error}")
    return LogicalError(stats, rounds, circuit.num_observables, distance, kick_error, controller, notes)


def _check_decodable(circuit: stim.Circuit) -> None:
    for count, name in ((circuit.num_observables, "OBSERVABLE_INCLUDE"), (circuit.num_detectors, "DETECTOR")):
        if not count:
            raise ValueError(f"the circuit has no {name}, and a logical error needs one")
    if circuit.num_detectors > MAX_DETECTORS:
        raise ValueError(
            f"the circuit has {circuit.num_detectors:,} detectors, and the limit is {MAX_DETECTORS:,}: "
            "use fewer rounds"
        )
    try:
        circuit.detector_error_model()
    except ValueError as error:
        raise ValueError(f"Stim cannot decode the circuit: {str(error).splitlines()[0]}") from None


def count_rounds(circuit: stim.Circuit) -> int:
    """How often the most repeated measurement is made. One of several qubits is known by all of them."""
    return max(_measurements(circuit).values(), default=1)


def _measurements(circuit: stim.Circuit) -> Counter[frozenset[object]]:
    counts: Counter[frozenset[object]] = Counter()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            counts.update({key: n * item.repeat_count for key, n in _measurements(item.body_copy()).items()})
        elif item.num_measurements and item.name != "MPAD":
            counts.update(frozenset((t.value, t.pauli_type) for t in group) for group in item.target_groups())
    return counts


def find_distance(circuit: stim.Circuit) -> int | None:
    """The circuit's own distance, which a chip's crosstalk does not change. None if Stim finds none."""
    try:
        return len(_with_single_faults(circuit).detector_error_model().shortest_graphlike_error())
    except ValueError:
        return None


def _with_single_faults(circuit: stim.Circuit) -> stim.Circuit:
    faulty = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            faulty += _with_single_faults(item.body_copy()) * item.repeat_count
            continue
        targets, is_measurement = item.targets_copy(), item.num_measurements and item.name != "MPAD"
        if is_measurement or stim.gate_data(item.name).is_unitary:
            faulty.append("DEPOLARIZE1", [t.qubit_value for t in targets if t.qubit_value is not None], 0.01)
        faulty.append(item.name, targets, 0.01 if is_measurement else item.gate_args_copy())
    return faulty
