"""A ready design with tunable couplers, for a coupling map.

Neighbours lie in different *bands* of frequency, which are about 650 MHz apart. Two are enough unless the map
has a ring of odd length. Within a band, qubits that share a neighbour take different frequencies, or they
would swap their excitations. Every value here is a dressed one, so a cell is the same wherever it lies, and a
large chip needs few searches.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np

from qiskit_sfq.chip.cells import Cell, bare_parts, idle_zz, undressed
from qiskit_sfq.chip.parts import ChipQubit, Coupler
from qiskit_sfq.chip.tunable import TunableCoupler, bridge
from qiskit_sfq.physics.transmon import Transmon

# Each band's anharmonicity and frequencies, in the order of use. None is in a bad band of a 40 GHz clock.
BANDS = (
    (-238e6, (4.61e9, 4.63e9, 4.59e9, 4.57e9, 4.65e9, 4.55e9)),
    (-205e6, (5.26e9, 5.24e9, 5.28e9, 5.30e9, 5.22e9, 5.32e9)),
    (-205e6, (5.91e9, 5.93e9, 5.89e9, 5.95e9, 5.87e9, 5.97e9)),
)
# By the bands of the upper and the lower qubit: the coupler's frequency, and its J to each.
_COUPLERS = {
    (1, 0): (6.74e9, (122e6, 105e6)),
    (2, 1): (7.39e9, (122e6, 105e6)),
    (2, 0): (7.39e9, (130e6, 180e6)),
}
_COUPLER_ANHARMONICITY = -370e6
# The direct J that is tried first, in Hz.
_DIRECT = 9e6


def patterned(
    edges: Collection[tuple[int, int]], count: int, qubit: ChipQubit, **coupler_options: Any
) -> tuple[list[ChipQubit], list[Coupler]]:
    """Bare qubits and couplers. The qubits are like ``qubit`` but for their frequency and anharmonicity."""
    bands = _bands(edges, count)
    transmons = [
        replace(qubit.transmon, frequency=BANDS[band][1][place], anharmonicity=BANDS[band][0])
        for band, place in zip(bands, _places(edges, bands))
    ]
    couplers = []
    for edge in sorted(edges):
        lower, upper = sorted(edge, key=bands.__getitem__)
        frequency, strengths = _COUPLERS[bands[upper], bands[lower]]
        tunable = TunableCoupler(
            frequency, _COUPLER_ANHARMONICITY, strengths=strengths, idle_flux=0.0, **coupler_options
        )
        strength = _direct_strength(transmons[upper], transmons[lower], tunable)
        couplers.append(Coupler((upper, lower), strength=strength, tunable=tunable))
    return bare_parts([replace(qubit, transmon=own) for own in transmons], couplers, charges=True)


def _colours(edges: Iterable[tuple[int, int]], count: int) -> list[int]:
    """Small numbers that differ along every edge. Where two are enough, it finds them."""
    import rustworkx

    graph = rustworkx.PyGraph(multigraph=False)
    graph.add_nodes_from(range(count))
    graph.add_edges_from_no_data(list(edges))
    colours = rustworkx.graph_greedy_color(graph, strategy=rustworkx.ColoringStrategy.Saturation)
    return [colours[qubit] for qubit in range(count)]


def _bands(edges: Collection[tuple[int, int]], count: int) -> list[int]:
    colours = _colours(sorted(edges), count)
    if max(colours) >= len(BANDS):
        raise ValueError(
            f"neighbours need different bands of frequency, and all {len(BANDS)} are taken around qubit "
            f"{colours.index(len(BANDS))}. Leave one of its edges out of the coupling map: transpile then "
            "routes around it"
        )
    # Qubit 0 is put above the lowest band, so that the pattern does not hang on how the colours are named.
    order = (0, 1, 2) if colours[0] else (1, 0, 2)
    return [order[colour] for colour in colours]


def _places(edges: Collection[tuple[int, int]], bands: list[int]) -> list[int]:
    """Which of its band's frequencies each qubit has."""
    around: list[list[int]] = [[] for _ in bands]
    for first, second in sorted(edges):
        around[first].append(second)
        around[second].append(first)
    sharing = ((a, b) for near in around for a, b in combinations(near, 2) if bands[a] == bands[b])
    places, most = _colours(sharing, len(bands)), len(BANDS[0][1])
    if max(places) >= most:
        raise ValueError(
            f"qubit {places.index(most)} shares neighbours with too many others: each needs a frequency of "
            f"its own, and a band has only {most}. Use a coupling map with fewer edges on a qubit"
        )
    return places


@lru_cache(maxsize=256)
def _direct_strength(upper: Transmon, lower: Transmon, tunable: TunableCoupler) -> float:
    """The direct J that gives the least ZZ, which is very nearly a parabola in it."""
    cell = undressed(Cell(ChipQubit(upper), ChipQubit(lower), _DIRECT, tunable, 0.0))
    shares = 0.7, 1.0, 1.3
    ends, middle = (cell.first.transmon, cell.second.transmon), bridge(cell.tunable)
    zz = [idle_zz(*ends, share * cell.strength, middle) for share in shares]
    # With no real root, the real part is where the parabola comes nearest to zero.
    roots = np.roots(np.polyfit(shares, zz, 2)).real
    return round(_DIRECT * float(roots[np.abs(roots - 1).argmin()]), -3)
