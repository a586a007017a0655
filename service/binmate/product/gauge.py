"""Where a plant's own gauge publishes, and where the size is in its payload."""

from binmate.product.table import Table


class Gauge(Table):
    topic: str | None = None
