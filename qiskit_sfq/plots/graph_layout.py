"""Where to draw each qubit, so that a lattice looks like itself.

Distances on the page are fitted to distances in the graph by stress majorisation (Gansner, Koren and North),
starting from classical scaling. A coupler is about 1 long.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components, shortest_path

_STEPS = 200
# A longer chain is folded into rows.
_LONGEST_ROW = 10


def graph_layout(count: int, edges: Sequence[Sequence[int]]) -> np.ndarray:
    """An x and a y for each of ``count`` qubits. Groups that no edge joins are set side by side."""
    first, second = np.array(edges, int).reshape(-1, 2).T
    graph = coo_matrix((np.ones(len(first)), (first, second)), shape=(count, count)).tocsr()
    number, labels = connected_components(graph, directed=False)
    groups = sorted((np.flatnonzero(labels == label) for label in range(number)), key=len, reverse=True)
    shapes = [_connected(shortest_path(graph[group][:, group], directed=False)) for group in groups]
    sizes = [np.ptp(shape, axis=0) + 1 for shape in shapes]
    width = max(1.3 * math.sqrt(sum(size.prod() for size in sizes)), *(size[0] for size in sizes), 5)
    places, x, y, row_height = np.zeros((count, 2)), 0.0, 0.0, 0.0
    for group, shape, size in zip(groups, shapes, sizes):
        if x + size[0] > width + 1e-6:
            x, y, row_height = 0.0, y + row_height, 0.0
        places[group] = shape - shape.min(axis=0) + [x, y]
        x, row_height = x + size[0], max(row_height, size[1])
    return places * [1, -1]


def _connected(distances: np.ndarray) -> np.ndarray:
    count = len(distances)
    if distances.max() == count - 1:
        return _chain(distances[distances.max(axis=1).argmax()])
    centred = distances**2 - (distances**2).mean(axis=0)
    values, vectors = np.linalg.eigh(centred.mean(axis=1, keepdims=True) - centred)
    places = vectors[:, -2:] * np.sqrt(np.abs(values[-2:]) / 2)
    # Qubits that symmetry puts at one place would never part.
    places += np.random.default_rng(0).normal(0, 0.01, places.shape)
    weights = (1 - np.eye(count)) / np.maximum(distances, 1) ** 2
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1 / count)
    for _ in range(_STEPS):
        points = places @ [1, 1j]
        pulls = weights * distances / np.maximum(np.abs(points[:, None] - points), 1e-9)
        places = inverse @ (pulls.sum(axis=1, keepdims=True) * places - pulls @ places)
    return _upright(places @ [1, 1j], *np.nonzero(distances == 1))


def _chain(order: np.ndarray) -> np.ndarray:
    row, column = np.divmod(order, columns := max(_LONGEST_ROW, round(1.3 * math.sqrt(len(order)))))
    return np.column_stack([np.where(row % 2, columns - 1 - column, column), row])


def _upright(points: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Turned so that the edges of a square or a hexagonal lattice lie straight, with qubit 0 at top left."""
    steps = points[first] - points[second]
    orders = {fold: np.mean(steps**fold) for fold in (4, 6)}
    fold = max(orders, key=lambda fold: abs(orders[fold]) / np.mean(np.abs(steps) ** fold))
    turned = [
        points * np.exp(-1j * (np.angle(orders[fold]) + k * math.pi) / fold) for k in range(0, 2 * fold, 2)
    ]
    turned += [1j * each for each in turned]
    flattest = min(turned, key=lambda each: np.ptp(each.imag)) / np.abs(steps).mean()
    places = np.column_stack([flattest.real, flattest.imag])
    return places * np.where(places[0] > places.mean(axis=0), -1, 1)
