"""Reads binmate's own reading topic, and the sizes that are typed on the gauge page."""

from typing import Any

from binmate.inputs.measurement import Measurement
from binmate.inputs.payload import Payload
from binmate.inputs.plausibility import FAR_PARTS
from binmate.inputs.readings import GaugeReader, Outcome
from binmate.inputs.scale import Scale, scales
from binmate.inputs.values import as_decimal, checked_id, checked_time
from binmate.line.gauge_memory import GaugeMemory
from binmate.line.protocol.messages import Reading
from binmate.line.protocol.refusals import Refused
from binmate.product.gauge import Gauge
from binmate.product.linefile import LineFile


class OwnTopicReader(GaugeReader):
    """Reads binmate's own readings. A gauge table applies only if it has no topic of its own."""

    def __init__(self, line_file: LineFile, component: str) -> None:
        spec = line_file.components[component]
        self._table_applies = spec.gauge is None or spec.gauge.topic is None
        gauge = spec.gauge if spec.gauge and self._table_applies else Gauge()
        super().__init__(line_file, component, gauge, GaugeMemory())
        self._true_scales = scales(spec, line_file.unit, Gauge())
        self._far_in_a_row = 0
        is_plain = self._scales == self._true_scales and not (
            spec.features or spec.marks or spec.tags
        )
        self._plain_limits = self._scales[""].near_limits if is_plain else None

    def read_plain(self, document: Any) -> Reading | None:
        """The reading in a message with an id, a usual size and perhaps a time, or else None.

        Nearly every message is of this kind, so it skips the general reader.
        """
        if self._plain_limits is None or type(document) is not dict:
            return None
        part_id, value, time = document.get("id"), document.get("value"), document.get("time")
        if len(document) != (2 if time is None else 3) or type(part_id) is not str:
            return None
        lowest, highest = self._plain_limits
        if type(value) is not float or not lowest <= value <= highest:
            return None
        self._far_in_a_row = 0
        try:
            time = None if time is None else checked_time(time)
            return Reading(self.component, checked_id(part_id), (as_decimal(value),), time)
        except Refused:
            return None

    def read(self, payload: Payload) -> list[Outcome]:
        document = payload.document
        if isinstance(document, list) and not any(isinstance(item, dict) for item in document):
            raise Refused('a batch must be a list of readings, such as {"id": "a", "value": 1.5}')
        outcomes = super().read(payload)
        if isinstance(document, str) and all(isinstance(each, Refused) for each in outcomes):
            return outcomes[:1]  # Stray text is one bad message, however many lines it has.
        if self._far_in_a_row >= FAR_PARTS:
            text = "several sizes in a row were far from the part's: check their unit and zero"
            outcomes.append(self._setup.notice("far_from_size", text))
        return outcomes

    def _scales_for(self, measurement: Measurement) -> dict[str, Scale]:
        return self._true_scales if measurement.corrected else self._scales

    def _note_near(self) -> None:
        self._far_in_a_row = 0

    def _allows_far(self, reading: Reading, beside_near: bool) -> bool:
        self._far_in_a_row += 1
        return True

    def _table_could_mend(self, measurement: Measurement) -> bool:
        return self._table_applies and not measurement.corrected
