"""Past readings, commands and instructions, by key."""

from collections.abc import Iterable

import orjson

from binmate.store.connection import StoreAddress
from binmate.store.faults import explained
from binmate.store.keys import Keys
from binmate.store.scripts import Send, run_script


class StoredRecords:
    """The committed records. Those of one batch can be fetched ahead, in one round trip."""

    def __init__(self, address: StoreAddress, send: Send, keys: Keys) -> None:
        self._address, self._send, self._keys = address, send, keys
        self._ahead: dict[str, object] = {}

    def get(self, key: str, /) -> object:
        return self._ahead[key] if key in self._ahead else self._fetch([key])[key]

    def fetch_ahead(self, keys: Iterable[str]) -> None:
        wanted = list(keys)
        self._ahead = self._fetch(wanted) if wanted else {}

    def forget(self) -> None:
        self._ahead = {}

    def _fetch(self, keys: list[str]) -> dict[str, object]:
        hashes = (self._keys.records, self._keys.old_records)
        with explained(self._address):
            found = run_script(self._send, "fetch", hashes, [orjson.dumps(keys)])
        return {key: text and orjson.loads(text) for key, text in zip(keys, found, strict=True)}
