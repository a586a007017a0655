"""The broker and the store that binmate runs itself when it is given none."""

from binmate.embedded.servers import EmbeddedServers

__all__ = ["EmbeddedServers"]
