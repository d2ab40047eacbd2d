"""The cross-resonance gates of every coupled edge of an IBM device. This takes some minutes.

``python benchmarks/two_qubit.py DEVICE [CHECKOUT]`` measures one device, such as Brisbane. With the folder
of release 0.2.0, it also sets these gates beside that release's, which were chosen for the pair alone.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from measure import Row, seconds

from qiskit_sfq import Chip, CoupledTransmons, SFQBackend
from qiskit_sfq.coupling.crosstalk import spectators
from qiskit_sfq.coupling.pair import with_idle_levels
from qiskit_sfq.coupling.shifts import gate_shifts
from qiskit_sfq.physics.transmon import without_decay
from qiskit_sfq.physics.weyl import CZ
from qiskit_sfq.schedules.cross_resonance import CrossResonanceSchedule
from qiskit_sfq.search.pair_gate import NoGate, PairGate
from qiskit_sfq.search.pairs.on_chip import error_on_chip
from qiskit_sfq.search.pairs.request import longest_duration, pair_request

Edge = tuple[int, int]
_SAMPLES = 4
_RELEASED_GATES = """
import json, sys, time
import numpy as np
from qiskit_ibm_runtime import fake_provider
from qiskit_sfq import SFQBackend
device = getattr(fake_provider, "Fake" + sys.argv[1])()
backend = SFQBackend.from_backend(device, clock_frequency=40e9, couplings="published")
for edge in json.loads(sys.argv[2]):
    start = time.process_time()
    try:
        gate = backend.two_qubit_gate(*edge)
    except Exception as error:
        if "no two-qubit gate" not in str(error):
            raise
        found = None
    else:
        unitaries = np.array([gate.before, gate.after]).view(float).tolist()
        found = gate.schedule.to_dict(), gate.control, unitaries
    print(json.dumps([time.process_time() - start, found]))
"""


class Figures(NamedTuple):
    """A gate's errors and length. An edge with no gate has the defaults, and so counts as the worst."""

    lasting: float = 1.0
    """Its own error, and its neighbours' changes of level."""
    with_decay: float = 1.0
    zz: float = 1.0
    """From ZZ with the neighbours, less what single-qubit rotations could undo."""
    total: float = 1.0
    length: float = np.inf


def device_gates(name: str, release: str | None = None) -> Iterator[Row]:
    from qiskit_ibm_runtime import fake_provider

    device = getattr(fake_provider, f"Fake{name}")()
    chip = SFQBackend.from_backend(device, clock_frequency=40e9, couplings="published").chip
    edges = [coupler.qubits for coupler in chip.couplers if coupler.strength]
    lasting, decaying, limits, taken = {}, {}, [], 0.0
    for edge in edges:
        start = time.process_time()
        request = pair_request(chip, edge)
        decaying[edge] = request.gate()
        taken += time.process_time() - start
        lasting[edge] = replace(request, transmons=tuple(map(without_decay, request.transmons))).gate()
        limits.append(longest_duration(request))

    ideal, real = _figures_of(chip, lasting), _figures_of(chip, decaying)
    gates = {edge: gate for edge, gate in lasting.items() if isinstance(gate, PairGate)}
    where, error = f"{name}, {len(edges)} edges", "own error and neighbours' changes of level"
    for title, values, percent, target in [
        (f"no decay: {error}, median", ideal.lasting, 50, ("<=", 1.2e-4)),
        (f"no decay: {error}, nine in ten", ideal.lasting, 90, ("<=", 4e-4)),
        ("no decay: two-body ZZ with neighbours, median", ideal.zz, 50, None),
        ("no decay: length in ns, median", ideal.length * 1e9, 50, ("<=", 230)),
        ("no decay: length in ns, nine in ten", ideal.length * 1e9, 90, None),
        ("bits in the word, without the step", [g.schedule.bits for g in gates.values()], 100, ("<=", 64)),
        ("with T1 and T2: error on the chip, median", real.total, 50, None),
        ("with T1 and T2: length in ns, median", real.length * 1e9, 50, None),
        ("the limit on length over the length, median", limits / real.length, 50, None),
    ]:
        value = np.percentile(values, percent, method="higher")
        yield Row(f"CZ, {title}", f"{value:.3g}, simulated", where, value, target)
    measured = [properties.error for properties in device.target["ecr"].values()]
    yield Row("ECR, measured: median error", "", f"{name}: {np.median(measured):.1e}", np.median(measured))

    sample = list(gates)[:: -(-len(gates) // _SAMPLES)]
    ratios = [_played_error(chip, e, gates[e]) / error_on_chip(chip, e, gates[e]).coherent for e in sample]
    yield Row(
        "CZ played with all its neighbours at once, over the stated error: largest miss",
        f"{min(ratios):.3f} to {max(ratios):.3f}",
        f"{len(sample)} edges",
        np.abs(np.subtract(ratios, 1)).max(),
        ("<=", 0.1),
    )
    if release is None:
        yield Row("One edge's search, mean in s", seconds(taken / len(edges)), where, taken / len(edges))
    else:
        yield from _beside_release(chip, *_released_gates(name, release, edges), real, taken)


def _beside_release(
    chip: Chip, gates: dict[Edge, PairGate | NoGate], took: float, ours: Figures, taken: float
) -> Iterator[Row]:
    theirs = _figures_of(chip, gates)
    for title, new, old, target in [
        ("own error, changes of level and decay", ours.with_decay, theirs.with_decay, ("<=", 1.1)),
        ("error on the chip, with the phases too", ours.total, theirs.total, None),
    ]:
        yield Row(
            f"CZ with T1 and T2, {title}: worst edge over the release's",
            f"median {np.median(new):.1e}; {np.sum(new > 1.1 * old)} edges worse by a tenth",
            f"release: median {np.median(old):.1e}",
            np.max(new / old),
            target,
        )
    yield Row("Searching every edge", seconds(taken), f"release: {seconds(took)}", taken / took, ("<=", 2))


def _released_gates(
    name: str, release: str, edges: list[Edge]
) -> tuple[dict[Edge, PairGate | NoGate], float]:
    """The gates that another checkout finds, and the time that it takes."""
    folder = os.path.abspath(release)
    command = [sys.executable, "-c", _RELEASED_GATES, name, json.dumps(edges)]
    lines = subprocess.check_output(command, cwd=folder, env=os.environ | {"PYTHONPATH": folder}, text=True)
    times, found = zip(*map(json.loads, lines.splitlines()))
    gates: dict[Edge, PairGate | NoGate] = dict.fromkeys(edges, NoGate(""))
    for edge, gate in zip(edges, found):
        if gate is not None:
            schedule, control, unitaries = gate
            before, after = np.array(unitaries).view(complex)
            gates[edge] = PairGate(
                CrossResonanceSchedule.from_dict(schedule), control, before, after, 0, 0, 0
            )
    return gates, sum(times)


def _figures_of(chip: Chip, gates: dict[Edge, PairGate | NoGate]) -> Figures:
    """Each figure as an array over the edges."""
    rows = [_figures(chip, e, gate) if isinstance(gate, PairGate) else Figures() for e, gate in gates.items()]
    return Figures(*np.array(rows).T)


def _figures(chip: Chip, edge: Edge, gate: PairGate) -> Figures:
    found = error_on_chip(chip, edge, gate)
    shifts = gate_shifts(chip, *found.alone.qubits, gate.schedule.bitstream).values()
    zz = 4 / 5 * sum(shift.zz_along**2 + shift.zz_across**2 for shift in shifts)
    lasting, noise = found.alone.coherent + sum(found.lasting.values()), found.total - found.coherent
    return Figures(lasting, lasting + noise, zz, found.total, gate.duration)


def _played_error(chip: Chip, edge: Edge, gate: PairGate) -> float:
    """The error of the bitstream on the Hamiltonian of the pair and all its spectators, which should wait."""
    group = [*edge, *spectators(chip, *edge)]
    qubits = [chip.dressed(qubit, apart_from=group) for qubit in group]
    transmons = [(q if k == gate.control else with_idle_levels(q)).transmon for k, q in enumerate(qubits)]
    strengths = {
        (a, b): chip.neighbours(group[a]).get(group[b], 0) for a, b in combinations(range(len(group)), 2)
    }
    model = CoupledTransmons(transmons, strengths)
    bitstreams = [gate.schedule.bitstream * (place == gate.control) for place in range(len(group))]
    block = model.propagator(bitstreams, kick_angle=[qubit.kick_angle for qubit in qubits], qubit_block=True)
    waits = [np.diag([1, np.exp(-2j * np.pi * f * gate.duration)]) for f in model.frequencies[2:]]
    ideal = reduce(np.kron, waits, np.kron(*gate.after) @ CZ @ np.kron(*gate.before))
    fidelity, kept = abs(np.vdot(ideal, block) / len(block)) ** 2, np.vdot(block, block).real / len(block)
    return (4 * (1 - fidelity) + 1 - kept) / 5


def sherbrooke_gates() -> Iterator[Row]:
    return device_gates("Sherbrooke")


def brisbane_gates() -> Iterator[Row]:
    """A device on which nothing was tuned."""
    return device_gates("Brisbane")


ALL = [sherbrooke_gates, brisbane_gates]

if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["QISKIT_SFQ_CACHE"] = cache
        for row in device_gates(*sys.argv[1:]):
            print(" | ".join(row.cells()), flush=True)
