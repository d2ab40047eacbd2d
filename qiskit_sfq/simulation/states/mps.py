"""A matrix product state, for wide circuits that make little entanglement.

    ψ(l₁ … lₙ) = A₁[l₁] A₂[l₂] … Aₙ[lₙ],

with one matrix for each level of each site. Their sizes, the *bonds*, grow only as entanglement does.
Tensors left of a stretch called the centre are kept as isometries from the left, and those right of it as
isometries from the right. Weights and singular values can then be read from the centre alone.
"""

from __future__ import annotations

import copy
from collections.abc import Sequence

import numpy as np

from qiskit_sfq.simulation.actions import Diagonal, Local
from qiskit_sfq.simulation.states.base import Census, Samples, State

# The share of the weight that each cut of a bond may drop. What is dropped counts as lost weight.
CUTOFF = 1e-10
MAX_BOND = 512
_SHOTS_AT_ONCE = 2**13


def chain_order(sites: int, pairs: Sequence[tuple[int, int]]) -> list[int]:
    """The sites in an order that keeps these pairs close: their own, or that of Cuthill and McKee."""
    own = list(range(sites))
    if all(abs(first - second) == 1 for first, second in pairs):
        return own
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    graph = csr_matrix((np.ones(len(pairs)), tuple(zip(*pairs))), shape=(sites, sites))
    return min(own, reverse_cuthill_mckee(graph).tolist(), key=lambda order: crossings(order, pairs).sum())


def crossings(order: Sequence[int], pairs: Sequence[tuple[int, int]]) -> np.ndarray:
    """How many of the pairs span each bond of a chain in this order."""
    places = np.sort(np.argsort(order)[np.array(pairs, int).reshape(-1, 2)], axis=1)
    opened, closed = (np.bincount(places[:, side], minlength=len(order)) for side in (0, 1))
    return np.cumsum(opened - closed)[:-1]


class MatrixProductState(State):
    """Each tensor has the axes (left bond, level, right bond). None is changed in place."""

    def __init__(self, order: Sequence[int], levels: int, max_bytes: int) -> None:
        super().__init__(len(order), levels)
        self._place = np.argsort(order).tolist()
        self._tensors = [np.eye(levels, 1, dtype=complex)[None]] * len(order)
        self._first = self._last = 0
        self._max_bytes = max_bytes

    @property
    def size(self) -> int:
        return sum(tensor.size for tensor in self._tensors)

    def copy(self) -> MatrixProductState:
        twin = copy.copy(self)
        twin._tensors = list(self._tensors)
        return twin

    def apply(self, action: Local) -> None:
        places, levels = [self._place[site] for site in action.sites], self.levels
        if len(places) == 1:
            self._tensors[places[0]] = action[1] @ self._tensors[places[0]]
            self._first, self._last = min(self._first, places[0]), max(self._last, places[0])
        else:
            matrix = np.diag(action.factors.ravel()) if isinstance(action, Diagonal) else action.matrix
            by_site = matrix.reshape((levels,) * 4).transpose(0, 2, 1, 3).reshape(levels**2, -1)
            self._apply_pair(min(places), max(places), by_site if places[0] < places[1] else by_site.T)
        self.worked(1)

    def _apply_pair(self, left: int, right: int, by_site: np.ndarray) -> None:
        """Write the operator as Σ_k P_k ⊗ Q_k, carry k along the bonds between, and cut them again."""
        tensors, levels = self._tensors, self.levels
        firsts, sizes, seconds = np.linalg.svd(by_site)
        terms = int(np.sum(sizes > 1e-14 * sizes[0]))
        firsts = (firsts[:, :terms] * sizes[:terms]).T.reshape(terms, levels, levels)
        self._centre(left, right)
        tensors[left] = np.einsum("kab,lbr->lakr", firsts, tensors[left]).reshape(
            len(tensors[left]), levels, -1
        )
        for place in range(left + 1, right):
            widened = np.einsum("jk,lar->jlakr", np.eye(terms), tensors[place])
            tensors[place] = widened.reshape(terms * len(tensors[place]), levels, -1)
        closed = np.einsum("kab,lbr->klar", seconds[:terms].reshape(terms, levels, levels), tensors[right])
        tensors[right] = closed.reshape(-1, *closed.shape[2:])
        self._first, self._last = left, right
        self._centre(right, right)
        for place in range(right, left, -1):
            self._cut(place)
        self._first = self._last = left

    def _centre(self, first: int, last: int) -> None:
        """Move the centre to within these places."""
        tensors = self._tensors
        for place in range(self._first, first):
            isometry, rest = np.linalg.qr(tensors[place].reshape(-1, tensors[place].shape[2]))
            tensors[place] = isometry.reshape(len(tensors[place]), self.levels, -1)
            following = tensors[place + 1]
            tensors[place + 1] = (rest @ following.reshape(len(following), -1)).reshape(
                len(rest), self.levels, -1
            )
        for place in range(self._last, last, -1):
            isometry, rest = np.linalg.qr(tensors[place].reshape(len(tensors[place]), -1).T)
            tensors[place] = isometry.T.reshape(-1, *tensors[place].shape[1:])
            tensors[place - 1] = tensors[place - 1] @ rest.T
        self._first, self._last = (min(max(end, first), last) for end in (self._first, self._last))

    def _cut(self, place: int) -> None:
        """Shrink the bond left of the centre, which moves one place left."""
        tensor = self._tensors[place]
        left, sizes, right = np.linalg.svd(tensor.reshape(len(tensor), -1), full_matrices=False)
        tails = np.cumsum(sizes[::-1] ** 2)
        bond = int(np.sum(tails > CUTOFF * tails[-1]))
        self._tensors[place] = right[:bond].reshape(bond, *tensor.shape[1:])
        self._tensors[place - 1] = self._tensors[place - 1] @ (left[:, :bond] * sizes[:bond])
        if bond > MAX_BOND or (bond > 8 and 16 * self.size > self._max_bytes):
            cause = f"the limit is {MAX_BOND}" if bond > MAX_BOND else "that is too large for max_memory_mb"
            raise ValueError(
                f"the circuit makes too much entanglement for a matrix product state: a bond has reached "
                f"{bond}, and {cause}. Use fewer qubits or layers; report() needs no state."
            )

    def reduced(self, sites: tuple[int, ...]) -> np.ndarray:
        (place,) = (self._place[site] for site in sites)
        self._centre(place, place)
        rows = self._tensors[place].transpose(1, 0, 2).reshape(self.levels, -1)
        return rows @ rows.conj().T

    def census(self) -> Census:
        self._centre(0, 0)
        populations = np.empty((self.sites, self.levels))
        everything = unleaked = np.ones((1, 1))
        for place, tensor in enumerate(self._tensors):
            by_level = tensor.transpose(1, 0, 2)
            adjoints = by_level.conj().transpose(0, 2, 1)
            parts = adjoints @ everything @ by_level
            populations[place] = np.einsum("aii->a", parts).real
            everything = parts.sum(axis=0)
            unleaked = (
                everything if self.levels == 2 else (adjoints[:2] @ unleaked @ by_level[:2]).sum(axis=0)
            )
        return Census(everything.item().real, unleaked.item().real, populations[self._place], self._sample)

    def _sample(self, shots: int, rng: np.random.Generator) -> Samples:
        self._centre(0, 0)
        batches = [
            self._draw(min(_SHOTS_AT_ONCE, shots - done), rng) for done in range(0, shots, _SHOTS_AT_ONCE)
        ]
        return Samples(*map(np.concatenate, zip(*batches)))

    def _draw(self, shots: int, rng: np.random.Generator) -> Samples:
        """Go along the chain, and deal the shots of each row so far among the levels of the next site."""
        vectors: np.ndarray = np.ones((1, 1))
        counts, choices = np.array([shots]), []
        for tensor in self._tensors:
            vectors = (vectors @ tensor.reshape(len(tensor), -1)).reshape(len(counts), self.levels, -1)
            weights = (vectors.real**2 + vectors.imag**2).sum(axis=2)
            dealt = rng.multinomial(counts, weights / weights.sum(axis=1, keepdims=True))
            choices.append(taken := dealt.nonzero())
            counts, vectors = dealt[taken], vectors[taken] / np.sqrt(weights[taken])[:, None]
        rows, levels = np.arange(len(counts)), np.empty((len(counts), self.sites), np.uint8)
        for place, (parents, found) in reversed(list(enumerate(choices))):
            levels[:, place], rows = found[rows], parents[rows]
        self.worked(0)
        return Samples(levels[:, self._place], counts)
