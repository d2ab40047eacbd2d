"""A ready design with tunable couplers, for any coupling map.

Neighbours lie in two *bands* of frequency, about 650 MHz apart. Within a band, qubits that share a neighbour
take different frequencies, or they would swap their excitations. Every value here is a dressed one, so a
cell is the same wherever it lies, and a large chip needs few searches.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from itertools import combinations

import numpy as np

from qiskit_sfq.chip.cells import Cell, bare_parts, idle_zz, undressed
from qiskit_sfq.chip.parts import ChipQubit, Coupler
from qiskit_sfq.chip.tunable import TunableCoupler, bridge
from qiskit_sfq.physics.transmon import Transmon

# Each band's anharmonicity and frequencies, in the order of use. None is in a bad band of a 40 GHz clock.
UPPER = -205e6, (5.26e9, 5.24e9, 5.28e9, 5.30e9, 5.22e9, 5.32e9)
LOWER = -238e6, (4.61e9, 4.63e9, 4.59e9, 4.57e9, 4.65e9, 4.55e9)
COUPLER = TunableCoupler(6.74e9, -370e6, strengths=(122e6, 105e6), idle_flux=0.0)
# Near this direct J, the path through the coupler cancels it.
_DIRECT = 9e6


def patterned(
    edges: Collection[tuple[int, int]], count: int, qubit: ChipQubit, tunable: TunableCoupler
) -> tuple[list[ChipQubit], list[Coupler]]:
    """Bare qubits and couplers. All but their frequencies, anharmonicities and J is as in the two given."""
    transmons = [replace(qubit.transmon, frequency=f, anharmonicity=a) for f, a in _tunings(edges, count)]
    couplers = []
    for edge in sorted(edges):
        upper, lower = sorted(edge, key=lambda end: -transmons[end].frequency)
        strength = _direct_strength(transmons[upper], transmons[lower])
        couplers.append(Coupler((upper, lower), strength=strength, tunable=tunable))
    return bare_parts([replace(qubit, transmon=own) for own in transmons], couplers, charges=True)


def _tunings(edges: Collection[tuple[int, int]], count: int) -> list[tuple[float, float]]:
    """Each qubit's frequency and anharmonicity."""
    import rustworkx

    graph, sharing = rustworkx.PyGraph(multigraph=False), rustworkx.PyGraph(multigraph=False)
    for each in (graph, sharing):
        each.add_nodes_from(range(count))
    graph.add_edges_from_no_data(sorted(edges))
    if (sides := rustworkx.two_color(graph)) is None:
        ring = next(ring for ring in rustworkx.cycle_basis(graph) if len(ring) % 2)
        raise ValueError(
            f"qubits {', '.join(map(str, ring))} form a ring of odd length, so two neighbours would lie in "
            "the same band of frequency, and the ready cells need them 650 MHz apart. Leave one of its "
            "edges out of the coupling map: transpile then routes around it"
        )
    for middle in range(count):
        sharing.add_edges_from_no_data(list(combinations(sorted(graph.neighbors(middle)), 2)))
    places = rustworkx.graph_greedy_color(sharing, strategy=rustworkx.ColoringStrategy.Saturation)
    tunings = []
    for qubit in range(count):
        anharmonicity, frequencies = UPPER if sides[qubit] == sides[0] else LOWER
        if places[qubit] >= len(frequencies):
            raise ValueError(
                f"qubit {qubit} shares neighbours with too many others: each needs a frequency of its own, "
                f"and a band has only {len(frequencies)}. Use a coupling map with fewer edges on a qubit"
            )
        tunings.append((frequencies[places[qubit]], anharmonicity))
    return tunings


@lru_cache(maxsize=256)
def _direct_strength(upper: Transmon, lower: Transmon) -> float:
    """The direct J that gives the least ZZ, which is very nearly a parabola in it."""
    cell = undressed(Cell(ChipQubit(upper), ChipQubit(lower), _DIRECT, COUPLER, 0.0))
    shares = 0.7, 1.0, 1.3
    ends, middle = (cell.first.transmon, cell.second.transmon), bridge(cell.tunable)
    zz = [idle_zz(*ends, share * cell.strength, middle) for share in shares]
    # With no real root, the real part is where the parabola comes nearest to zero.
    roots = np.roots(np.polyfit(shares, zz, 2)).real
    return round(_DIRECT * float(roots[np.abs(roots - 1).argmin()]), -3)
