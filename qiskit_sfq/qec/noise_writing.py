"""Writing errors into a Stim circuit, so that a matching decoder can take it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import stim

from qiskit_sfq.qec.noise_places import Place

# A rarer error than this is left out.
NEGLIGIBLE = 1e-11
# In so many turns Stim finds a repeat's period, and then treats it as it would a longer one.
_TRIAL_TURNS = 20
# A Pauli operator at one place: a letter for each of some qubits, in order.
Error = tuple[tuple[int, int], ...]
Errors = Mapping[Place, dict[Error, float]]


def either(first: float, second: float) -> float:
    """The chance of exactly one of two independent flips."""
    return first + second - 2 * first * second


def split_for_matching(circuit: stim.Circuit, errors: Errors) -> float:
    """Write each error that Stim cannot decompose as one on each of its qubits. Give their sum."""
    tags: list[tuple[Place, Error]] = []
    trial = written(circuit, errors, {}, tags)
    try:
        model = trial.detector_error_model(decompose_errors=True, ignore_decomposition_failures=True)
    except ValueError:  # Its detectors are random, so there is nothing to decode.
        return 0.0
    failed, total = set(_undecomposed(model)), 0.0
    # If an error on one qubit fails too, this is no code for matching, and splitting would only lose.
    for place, error in [] if "" in failed else (tags[tag] for tag in sorted(map(int, failed))):
        total += (chance := errors[place].pop(error))
        for factor in error:
            errors[place][factor,] = either(errors[place].get((factor,), 0.0), chance)
    return total


def _undecomposed(model: stim.DetectorErrorModel) -> Iterator[str]:
    """The tags of the errors with a part on more than two detectors."""
    for line in str(model).splitlines():
        name, _, targets = line.strip().partition(") ")
        if name.startswith("error") and any(part.count("D") > 2 for part in targets.split("^")):
            yield name.partition("[")[2].partition("]")[0]


def written(
    block: stim.Circuit,
    errors: Errors,
    misread: Mapping[Place, float],
    tags: list[tuple[Place, Error]] | None = None,
    path: tuple[int, ...] = (),
) -> stim.Circuit:
    """With ``tags`` it is a trial: each error on several qubits is listed, and has its index as its tag."""

    def noise(place: Place) -> stim.Circuit:
        return _noise(place, errors.get(place, {}), tags)

    noisy = stim.Circuit()
    for index, item in enumerate(block):
        if isinstance(item, stim.CircuitRepeatBlock):
            noisy += noise(Place(path, index))
            body = written(item.body_copy(), errors, misread, tags, (*path, index))
            turns = item.repeat_count if tags is None else min(item.repeat_count, _TRIAL_TURNS)
            noisy.append(stim.CircuitRepeatBlock(turns, body))
            continue
        groups = item.target_groups()
        places = [Place(path, index, group) for group in range(len(groups))]
        if not any(place in errors or misread.get(place) for place in places):
            noisy.append(item)
            continue
        for place, group in zip(places, groups):
            noisy += noise(place)
            flip = [misread[place]] if misread.get(place) else []
            noisy.append(stim.CircuitInstruction(item.name, _joined(item.name, group), flip, tag=item.tag))
    return noisy + noise(Place(path, len(block)))


def _joined(name: str, group: Sequence[stim.GateTarget]) -> list[stim.GateTarget]:
    if not stim.gate_data(name).takes_pauli_targets:
        return list(group)
    return [part for target in group for part in (stim.target_combiner(), target)][1:]


def _noise(
    place: Place, errors: Mapping[Error, float], tags: list[tuple[Place, Error]] | None
) -> stim.Circuit:
    """Independent errors, which every decoder takes.

    Stim splits an error for matching into others that the circuit has. A negligible depolarising error on
    each qubit shows it the X and the Z of that qubit, whatever the chip's own noise is.
    """
    qubits = sorted({qubit for error in errors for qubit, _ in error})
    lines = [f"DEPOLARIZE1({NEGLIGIBLE}) {' '.join(map(str, qubits))}"] if qubits else []
    for error, chance in sorted(errors.items()):
        if error[1:]:
            tag = "" if tags is None else f"[{len(tags)}]"
            if tags is not None:
                tags.append((place, error))
            lines.append(f"E{tag}({chance:.4g}) " + " ".join(f"{'IXYZ'[letter]}{q}" for q, letter in error))
        else:
            lines.append(f"{'IXYZ'[error[0][1]]}_ERROR({chance:.4g}) {error[0][0]}")
    return stim.Circuit("\n".join(lines))
