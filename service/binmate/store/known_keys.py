"""Knows which record keys the store cannot hold, so that a new id costs no trip to the store.

It is a Bloom filter: it may take a new key for a known one, which only costs the trip, but it
never takes a known key for a new one. Like the store, it keeps two generations.
"""

from array import array
from collections.abc import Iterable
from random import Random

KEYS_PER_WORD = 2  # With 64 bits to a word, about one new key in 500 is taken for a known one.
MOST_WORDS = 2**21
BITS_PER_KEY = 5
MASK_BITS = 12

_random = Random(0)
_MASKS = [
    sum(1 << bit for bit in _random.sample(range(64), BITS_PER_KEY)) for _ in range(2**MASK_BITS)
]


class KnownKeys:
    """`generation_size` is how many keys the store collects before it starts a new generation."""

    def __init__(self, generation_size: int) -> None:
        self.generation_size = generation_size
        self._words = min(generation_size // KEYS_PER_WORD + 1, MOST_WORDS)
        self._current, self._previous = self._empty(), self._empty()

    def __contains__(self, key: str) -> bool:
        word, mask = self._place(key)
        return self._current[word] & mask == mask or self._previous[word] & mask == mask

    def add(self, keys: Iterable[str]) -> None:
        """The store holds these keys, or is about to."""
        for word, mask in map(self._place, keys):
            self._current[word] |= mask

    def start_generation(self) -> None:
        """The store has dropped its older generation, and begun a new one."""
        self._current, self._previous = self._empty(), self._current

    def _empty(self) -> "array[int]":
        return array("Q", [0]) * self._words

    def _place(self, key: str) -> tuple[int, int]:
        rest, mask = divmod(hash(key), len(_MASKS))
        return rest % self._words, _MASKS[mask]
