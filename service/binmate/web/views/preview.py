"""Reads a typed entry without booking it, to catch a slip of the hand first."""

from pydantic import Field

from binmate.inputs.decoder import Decoder, Input
from binmate.line.protocol.messages import Reading
from binmate.product.linefile import LineFile
from binmate.web.views.common import View


class WildSize(View):
    """A size so far outside the part's limits that it was more likely mistyped than measured."""

    feature: str
    size: float


class Preview(View):
    """What is doubtful about a reading."""

    wild: list[WildSize] = Field(
        description="The sizes that lie further outside their limits than those are apart."
    )


def preview(line_file: LineFile, component: str, payload: bytes) -> Preview:
    """A payload that would be refused has no wild sizes, since it cannot be booked anyway."""
    features = line_file.components[component].measured
    wild = []
    decoder = Decoder({component: line_file.components[component]}, line_file.unit)
    for reading in decoder.decode(Input("reading", component, payload)):
        if isinstance(reading, Reading):
            for (name, feature), size in zip(features.items(), reading.sizes, strict=True):
                lower, upper = feature.limits
                if max(lower - size, size - upper) > upper - lower:
                    wild.append(WildSize(feature=name, size=size))
    return Preview(wild=wild)
