"""The exact maximum for two components, whatever the formulas: bipartite matching.

Augmenting paths are found depth first with a look ahead (Pothen and Fan, ACM TOMS 16(4), 1990).
SciPy's matching wants every fitting pair listed, which can be a hundred million. Here a part's
partners are the bits of one integer, worked out only if a path reaches a part of that size.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from binmate.arrays import Bools, Ints
from binmate.match.judge import Judge


def most_pairs(judge: Judge, start: Ints) -> Ints:
    """Grow the good pairs in `start`, shaped (pairs, 2), until no more are possible."""
    first, second = judge.piles.values()
    flipped = len(first) > len(second)  # Paths start from the scarcer component.
    scarce, ample = (second, first) if flipped else (first, second)
    scarce_examples, scarce_kind = scarce.kinds()
    ample_examples, ample_kind = ample.kinds()

    @cache
    def partners(kind: int) -> int:
        fitting = np.empty(len(ample_examples), dtype=np.bool_)
        for rows in judge.chunks(len(ample_examples)):
            picks = [scarce_examples[kind, None], ample_examples[rows]]
            fitting[rows] = judge.passes(picks[::-1] if flipped else picks)
        return _bits(fitting[ample_kind])

    kinds = scarce_kind.tolist()
    owners = dict((start if flipped else start[:, ::-1]).tolist())
    _augment(lambda part: partners(kinds[part]), owners, len(scarce), len(ample))
    pairs = np.array(list(owners.items()), dtype=np.intp).reshape(-1, 2)
    return pairs if flipped else pairs[:, ::-1]


def _augment(
    partners: Callable[[int], int], owners: dict[int, int], scarce: int, ample: int
) -> None:
    """Find augmenting paths until there are none.

    `owners` maps each ample part in use to its scarce part, and is changed in place.
    """
    free = _bits(~np.isin(np.arange(ample), list(owners)))
    from_top, before = True, -1
    while len(owners) > before:
        from_top, before, unseen = not from_top, len(owners), (1 << ample) - 1
        for root in sorted(set(range(scarce)) - set(owners.values())):
            path: list[int] = []  # the ample parts that would change hands
            while True:
                fitting = partners(owners[path[-1]] if path else root)
                if fitting & free:
                    path.append(_one_of(fitting & free, from_top))
                    free ^= 1 << path[-1]
                    takers = [root, *(owners[part] for part in path[:-1])]
                    owners.update(zip(path, takers, strict=True))
                    break
                if fitting & unseen:
                    path.append(_one_of(fitting & unseen, from_top))
                    unseen ^= 1 << path[-1]
                elif path:
                    path.pop()
                else:
                    break


def _bits(flags: Bools) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


def _one_of(bits: int, from_top: bool) -> int:
    return (bits if from_top else bits & -bits).bit_length() - 1
