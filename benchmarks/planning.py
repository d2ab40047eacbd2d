"""Frequency plans for heavy-hex chips, beside Sherbrooke's frequencies and a published pattern."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

import numpy as np
from devices import ibm_chip, ibm_device
from measure import Row, seconds
from qiskit.transpiler import CouplingMap, TranspilerError

from qiskit_sfq import Chip, Coupler, LowerToSFQ, SFQBackend, Transmon, analysis, plan_frequencies
from qiskit_sfq.analysis.layers import layered_circuit
from qiskit_sfq.planning.result import FrequencyPlan
from qiskit_sfq.search.estimates.gates import estimate_chip
from qiskit_sfq.search.pairs.on_chip import error_on_chip

SPREAD, STRENGTH, EDGES = 14e6, 2e6, 8
# Every design has these qubits: the pattern's anharmonicity, and about Sherbrooke's median T1 and T2.
QUBIT = Transmon(4.8e9, -330e6, t1=280e-6, t2=170e-6)
# Chips free of microwave collisions, with the pattern of Hertzberg et al., arXiv:2009.00781.
PUBLISHED_YIELDS = {23: 0.70, 65: 0.33, 127: 0.08}


@cache
def _graph(size: int) -> CouplingMap:
    name = {23: "MumbaiV2", 65: "BrooklynV2", 127: "Sherbrooke"}[size]
    graph = CouplingMap(ibm_device(name).coupling_map.get_edges())
    # Two hexagons are left of Mumbai's 27 qubits, with one more at each end.
    return graph.reduce(sorted(set(range(27)) - {6, 9, 17, 20})) if size == 23 else graph


def _chip(size: int, frequencies: Iterable[float]) -> Chip:
    qubits = [replace(QUBIT, frequency=frequency) for frequency in frequencies]
    return Chip(qubits, couplers=map(Coupler, _graph(size).get_edges()))


@cache
def _planned(size: int) -> tuple[FrequencyPlan, float]:
    chip, start = _chip(size, [QUBIT.frequency] * size), time.process_time()
    return plan_frequencies(chip, spread=SPREAD, strength=STRENGTH, seed=1), time.process_time() - start


def _judged(frequencies: list[float]) -> FrequencyPlan:
    """Given frequencies, on the clock that suits them best."""
    size = len(frequencies)
    return plan_frequencies(_chip(size, frequencies), spread=SPREAD, strength=STRENGTH, fixed=range(size))


@cache
def _pattern(size: int) -> FrequencyPlan:
    """The corners of the hexagons have 5.00 and 5.07 GHz in turn, and the qubits between them 5.14 GHz."""
    distances = _graph(size).distance_matrix.astype(int)
    corner = np.argmax((distances == 1).sum(axis=0))
    return _judged([(5.00e9, 5.14e9, 5.07e9, 5.14e9)[steps % 4] for steps in distances[corner]])


def _yield_text(plan: FrequencyPlan) -> str:
    low, high = plan.yield_interval
    return f"{plan.chip_yield:.1%} ({low:.1%} to {high:.1%})"


def planned_yields() -> Iterator[Row]:
    for size, published in PUBLISHED_YIELDS.items():
        plan, _ = _planned(size)
        beside = f"the pattern: {_yield_text(_pattern(size))}; with microwaves: {published:.0%}"
        yield Row(f"Yield of {size} qubits", _yield_text(plan), beside, plan.chip_yield)
    _, took = _planned(127)
    yield Row("Planning 127 qubits: minutes of process time", seconds(took), "", took / 60, ("<=", 1.25))


def _searched(design: Chip, edge: tuple[int, int], offsets: np.ndarray) -> tuple[float, float, float]:
    """An edge as fabricated, with its spectators: the gate's error, that without phases and ZZ, and the
    estimate of the first. An edge with no gate has the error of a channel that forgets its input."""
    members = [*edge, *sorted({*design.neighbours(edge[0]), *design.neighbours(edge[1])} - set(edge))]
    qubits = [replace(QUBIT, frequency=design.qubit(q).transmon.frequency + offsets[q]) for q in members]
    couplings = {(end, members.index(q)): STRENGTH for end in (0, 1) for q in design.neighbours(edge[end])}
    try:
        chip = design.replace(qubits=qubits, couplings=couplings)
        found = error_on_chip(chip, (0, 1), SFQBackend(chip=chip).two_qubit_gate(0, 1))
    except (ValueError, TranspilerError):
        return 0.75, 0.75, np.nan
    lasting = found.alone.infidelity + sum(found.lasting.values())
    return found.total, lasting, estimate_chip(chip)[1].error[0]


def plans_by_the_search() -> Iterator[Row]:
    designs = {
        "The plan": _planned(127)[0],
        "Sherbrooke's frequencies": _judged([q.transmon.frequency for q in ibm_chip("Sherbrooke").qubits]),
        "The pattern": _pattern(127),
    }
    rng, couplers = np.random.default_rng(0), designs["The plan"].chip.couplers
    edges = [couplers[number].qubits for number in rng.choice(len(couplers), EDGES, replace=False)]
    offsets, means = rng.normal(0, SPREAD, (EDGES, 127)), []
    for name, plan in designs.items():
        errors, lasting, estimated = np.array([_searched(plan.chip, *one) for one in zip(edges, offsets)]).T
        means.append(errors.mean())
        ours = (
            f"median {np.median(errors):.2g}, mean {errors.mean():.2g}, worst {errors.max():.2g}; without "
            f"phases and ZZ: median {np.median(lasting):.2g}, mean {lasting.mean():.2g}"
        )
        ratios = estimated / errors
        beside = (
            f"estimate over search: {np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f}; "
            f"estimated yield: {_yield_text(plan)}"
        )
        target = (">=", 1) if len(means) > 1 else None
        yield Row(f"{name}, {EDGES} edges: mean over the plan's", ours, beside, means[-1] / means[0], target)


def planned_chain() -> Iterator[Row]:
    chain = Chip([Transmon(4.8e9, -310e6)] * 4, couplers=[Coupler((k, k + 1)) for k in range(3)])
    backend = SFQBackend(chip=plan_frequencies(chain, spread=SPREAD, strength=STRENGTH, seed=1).chip)
    reported = analysis.layer_error(backend, range(4)).total
    circuit = LowerToSFQ(backend, optimization_level=1)(layered_circuit((0, 1, 2, 3), 8, 0))
    result = backend.run(circuit, coupling="exact", fidelity=True, seed_simulator=1).result()
    exact = (1 - result.data()["fidelity"]) / backend.report(circuit).circuit["cz"]
    for how, error in (("reported", reported), ("exact", exact)):
        yield Row(f"A planned chain of four, no decay: layer error, {how}", "", "", error, ("<=", 5e-4))


ALL = [planned_yields, plans_by_the_search, planned_chain]
