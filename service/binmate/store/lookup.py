"""Past readings, commands and instructions, by key."""

from array import array
from collections.abc import Iterable
from random import Random

import orjson

from binmate.store.client import Keys, Send, StoreAddress, explained, run_script

KEYS_PER_WORD = 2  # With 64 bits to a word, about one new key in 500 is taken for a known one.
MOST_WORDS = 2**21
BITS_PER_KEY = 5
MASK_BITS = 12
SCAN_KEYS = 500  # at a time, so that a reading never waits long behind the scan


_random = Random(0)
_MASKS = [
    sum(1 << bit for bit in _random.sample(range(64), BITS_PER_KEY)) for _ in range(2**MASK_BITS)
]


class KnownKeys:
    """Knows which keys the store cannot hold, so that a new id costs no trip to the store.

    It is a Bloom filter: it may take a new key for a known one, which only costs the trip, but it
    never takes a known key for a new one. Like the store, it keeps two generations, and starts a
    new one after `generation_size` keys.
    """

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


class StoredRecords:
    """Reads committed records from the store."""

    def __init__(self, address: StoreAddress, send: Send, keys: Keys) -> None:
        self._address, self._send = address, send
        self._hashes = (keys.records, keys.old_records)

    def get(self, key: str, /) -> object:
        """The record under this key, if there is one."""
        return self._fetch([key])[key]

    def _fetch(self, keys: list[str]) -> dict[str, object]:
        with explained(self._address):
            found = run_script(self._send, "fetch", self._hashes, keys)
        return {key: text and orjson.loads(text) for key, text in zip(keys, found, strict=True)}


class HolderRecords(StoredRecords):
    """The records as the line's holder reads them, with as few trips to the store as it can.

    Only the holder writes records. So once it has listed the keys that were there when it took
    the line, it can tell a new id from a repeat without asking. Until then it asks.
    """

    def __init__(self, address: StoreAddress, send: Send, keys: Keys) -> None:
        super().__init__(address, send, keys)
        self._fetched: dict[str, object] = {}
        self._known: KnownKeys | None = None
        self._unlisted: list[str] = []  # the hashes whose keys are not all known yet
        self._cursor = b"0"

    @property
    def is_listing(self) -> bool:
        """Whether `list_more_keys` still has work to do."""
        return bool(self._unlisted)

    def get(self, key: str, /) -> object:
        """The record under this key, if there is one."""
        if key in self._fetched:
            return self._fetched[key]
        return super().get(key) if self._may_exist(key) else None

    def fetch_ahead(self, keys: Iterable[str]) -> None:
        """Read all that a batch of messages may ask for, in one trip at most."""
        self._fetched = dict.fromkeys(keys)
        if wanted := [key for key in self._fetched if self._may_exist(key)]:
            self._fetched |= self._fetch(wanted)

    def reset(self) -> None:
        """Forget everything, because another daemon may have written records since."""
        self._fetched, self._known, self._unlisted = {}, None, []

    def note_commit(self, keys: Iterable[str], generation_size: int) -> None:
        """Records are about to be written under these keys."""
        self._fetched = {}
        if self._known is None or self._known.generation_size != generation_size:
            self._known = KnownKeys(generation_size)
            # The newer hash goes first. If it replaces the older meanwhile, no key is missed.
            self._unlisted, self._cursor = list(self._hashes), b"0"
        self._known.add(keys)

    def note_new_generation(self) -> None:
        """The store has dropped the older records."""
        if self._known:
            self._known.start_generation()

    def list_more_keys(self) -> None:
        """Learn the next few of the keys that were in the store when the line was taken."""
        if self._known and self._unlisted:
            with explained(self._address):
                self._cursor, keys = run_script(
                    self._send, "scan_keys", self._unlisted[:1], [self._cursor, SCAN_KEYS]
                )
            self._known.add(key.decode(errors="replace") for key in keys)
            if self._cursor == b"0":
                del self._unlisted[0]

    def _may_exist(self, key: str) -> bool:
        return self._known is None or bool(self._unlisted) or key in self._known
