"""The floor reads a line's payloads as plain JSON, as a plant's own programs do."""

from typing import Any

Json = dict[str, Any]
