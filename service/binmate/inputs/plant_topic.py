"""Reads a gauge that publishes on a topic of the plant's."""

from binmate.inputs.measurement import Measurement
from binmate.inputs.plausibility import Plausibility
from binmate.inputs.readings import GaugeReader
from binmate.inputs.scale import Scale
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.protocol.messages import Reading
from binmate.product.gauge import Gauge
from binmate.product.linefile import LineFile


class PlantTopicReader(GaugeReader):
    """Reads a gauge as its table describes, and stops it while that table cannot be right."""

    def __init__(
        self, line_file: LineFile, component: str, gauge: Gauge, memory: GaugeMemory
    ) -> None:
        super().__init__(line_file, component, gauge, memory)
        self.plausibility = Plausibility(self._setup, self._scales)

    def _scales_for(self, measurement: Measurement) -> dict[str, Scale]:
        self.plausibility.check_values(measurement)
        return self._scales

    def _note_near(self) -> None:
        self.plausibility.note_near()

    def _allows_far(self, reading: Reading, beside_near: bool) -> bool:
        return beside_near or self.plausibility.allows_far(reading.id)

    def _table_could_mend(self, measurement: Measurement) -> bool:
        return not (measurement.bare and self.plausibility.trusted)
