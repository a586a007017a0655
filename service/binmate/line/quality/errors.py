"""How large each gauge's error is, and how often people slip."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from binmate.product.component import Component, Sizes

USUAL_SLIP_RATE = 0.002  # One part in 500 is put in the next bin, or taken from it.

ErrorSource = Literal["assumed", "learnt", "given"]


class GaugeError(NamedTuple):
    """The standard deviation of one gauge's error, and where the figure comes from."""

    sigma: float
    source: ErrorSource


class Errors:
    """The present estimates. `sigmas` becomes a new dict whenever one of its figures changes."""

    def __init__(self, components: Mapping[str, Component]) -> None:
        self.gauges = {
            (component, name.partition("[")[0]): GaugeError(
                feature.assumed_gauge_sigma, "given" if feature.is_gauge_sigma_given else "assumed"
            )
            for component, spec in components.items()
            for name, feature in spec.measured.items()
        }
        self.sigmas: dict[str, Sizes] = {  # by component, in the order of its `measured`
            component: tuple(feature.assumed_gauge_sigma for feature in spec.measured.values())
            for component, spec in components.items()
        }
        self.slip_rate = USUAL_SLIP_RATE
