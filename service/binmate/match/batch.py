"""A measured batch: for each component, the parts' ids and sizes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from binmate.arrays import Bools, Floats, Ints
from binmate.product.component import Component
from binmate.product.feature import USUAL_GAUGE_ERROR
from binmate.product.positions import element_names, size_name
from binmate.product.product import Product
from binmate.product.spelling import suggestion


class MatchError(ValueError):
    """The batch cannot be matched. The text says why."""


class Lot:
    """The measured parts of one component.

    `sizes` has a size for each id, or a row of all its sizes. `tags` has, for each tag that a
    `same` rule compares or that names a variant, a text for each id.
    """

    def __init__(
        self, ids: Sequence[str], sizes: ArrayLike, tags: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        self.ids, self.tags = list(ids), dict(tags or {})
        given = np.asarray(sizes, dtype=np.float64)
        self.sizes: Floats = given[:, None] if given.ndim == 1 else given

    def named(self, parts: Ints) -> list[str]:
        """The ids of the parts in these rows."""
        return [self.ids[part] for part in parts.tolist()]

    def tags_by_part(self) -> Iterator[dict[str, str]]:
        """Each part's tags."""
        return ({tag: texts[n] for tag, texts in self.tags.items()} for n in range(len(self.ids)))


Batch = Mapping[str, Lot]


@dataclass(frozen=True)
class CheckedBatch:
    """A batch that suits some products."""

    listed: dict[str, Lot]  # every lot that holds parts, in the line file's order
    lots: dict[str, Lot]  # those that the products use
    specs: dict[str, Component]  # the products' components, each with its gauge's error written
    assumed: dict[str, float]  # the errors that the line file does not give, by size
    out_of_tolerance: dict[str, list[str]]  # the ids of the parts that must not be used


def chosen_products(
    products: Mapping[str | None, Product], mix: Mapping[str, float] | None, assemblies: int | None
) -> tuple[list[Product], list[float] | None]:
    """The products to build, and their shares. Without a mix, all have equal shares."""
    if assemblies is not None and assemblies < 1:
        raise MatchError(f"the number of assemblies must be at least 1, not {assemblies}")
    if not mix:
        return list(products.values()), [1.0] * len(products)
    for name, share in mix.items():
        if name not in products:
            raise MatchError(f"the line file has no variant {name!r}")
        if not 0 < share < np.inf:
            raise MatchError(f"the share of {name} must be a number above 0, not {share}")
    return [products[name] for name in mix], list(mix.values())


def checked_batch(
    components: Mapping[str, Component], products: Sequence[Product], batch: Batch
) -> CheckedBatch:
    """Raises MatchError if the batch does not suit the products. Graded parts may be absent."""
    for name, lot in batch.items():
        if name not in components:
            raise MatchError(
                f"the line file has no component {name!r}{suggestion(name, components)}"
            )
        _check_lot(name, components[name], lot)
    specs = {n: spec for n, spec in components.items() if any(n in p.components for p in products)}
    listed = {name: batch[name] for name in components if name in batch and batch[name].ids}
    lots = {name: lot for name, lot in listed.items() if name in specs}
    if missing := [n for n, spec in specs.items() if spec.supply == "gauged" and n not in lots]:
        raise MatchError(f"the batch has no part of {', '.join(missing)}")
    if not lots:
        raise MatchError(f"the batch has no part: list those of {', '.join(specs)}")
    for product in products:
        compared = [each for rule in product.same_tags for each in rule]
        naming = [(name, tag) for name, tags in product.takes.items() for tag in tags]
        for name, tag in (each for each in compared + naming if each[0] in lots):
            ids, texts = lots[name].ids, lots[name].tags.get(tag, ())
            if len(texts) != len(ids):
                raise MatchError(f"{name} needs the tag {tag!r} for each of its {len(ids)} ids")
            if untagged := [part for part, text in zip(ids, texts, strict=True) if not text]:
                use = "a rule compares" if (name, tag) in compared else "names its variant"
                raise MatchError(f"{name} {untagged[0]!r} has no {tag}, which {use}")
    assumed, unusable = dict[str, float](), {}
    for name, lot in listed.items():
        is_usable = in_tolerance(components[name], lot.sizes)
        unusable[name] = lot.named(np.flatnonzero(~is_usable))
        if name in specs:
            errors = _assumed_errors(specs[name], lot.sizes[is_usable])
            assumed |= {size_name(name, feature): error for feature, error in errors.items()}
            specs[name] = with_gauge_sigmas(specs[name], errors)
    return CheckedBatch(listed, lots, specs, assumed, unusable)


def _check_lot(name: str, spec: Component, lot: Lot) -> None:
    features = len(spec.measured)
    if lot.ids and lot.sizes.shape != (len(lot.ids), features):
        raise MatchError(f"{name} needs {features} size(s) for each of its {len(lot.ids)} ids")
    if repeated := [part for part, count in Counter(lot.ids).items() if count > 1]:
        raise MatchError(f"{name} has the id {repeated[0]!r} more than once")
    if not np.isfinite(lot.sizes).all():
        part = lot.ids[np.isfinite(lot.sizes).all(axis=1).argmin()]
        raise MatchError(f"{name} {part!r} has a size that is not a number")


def _assumed_errors(spec: Component, sizes: Floats) -> dict[str, float]:
    """The gauge's error for each feature that does not state it: a tenth of the process's sigma.

    Limits are often written far wider than the parts vary. So where the file gives no sigma either,
    the batch is asked: a tenth of its scatter, but at least the error of rounding its readings.
    """
    errors, columns = {}, {name: column for column, name in enumerate(spec.measured)}
    for key, count in spec.outline.features.items():
        names = element_names(key, count)
        feature, readings = spec.measured[names[0]], sizes[:, [columns[name] for name in names]]
        if not feature.is_gauge_sigma_given:
            errors[key] = feature.assumed_gauge_sigma
            if feature.sigma is None and readings.size:
                scatter = float(readings.std(ddof=min(1, readings.size - 1)))
                shown = max(USUAL_GAUGE_ERROR * scatter, _last_digit(readings) / 12**0.5)
                errors[key] = min(errors[key], shown)
    return errors


def _last_digit(readings: Floats) -> float:
    """The step of the last decimal place that these readings use."""
    places = (n for n in range(9) if np.allclose(readings, readings.round(n), rtol=0, atol=1e-10))
    return 10.0 ** -next(places, 9)


def with_gauge_sigmas(spec: Component, errors: Mapping[str, float]) -> Component:
    """The component with these errors written for its features. Its only size is named ""."""
    if not spec.features:
        return spec.changed(gauge_sigma=errors[""]) if errors else spec
    written = {key: spec.features[key].changed(gauge_sigma=error) for key, error in errors.items()}
    return spec.changed(features=spec.features | written)


def in_tolerance(component: Component, sizes: Floats) -> Bools:
    """Which of these parts are within all their limits. A catalogue is no limit for a worn shim."""
    features = component.measured.values()
    lower, upper = np.transpose([(-np.inf, np.inf) if f.sizes else f.limits for f in features])
    inside: Bools = ((sizes >= lower) & (sizes <= upper)).all(axis=1)
    return inside


def cut_bins(component: Component, sizes: Floats) -> list[Ints]:
    """Each bin's parts, as rows of `sizes` (parts, features). Those out of tolerance are in none.

    Equal-area and adaptive bins hold equal counts, in whole picks, so parts of one size may lie on
    both sides of a cut. With several features, each bin of the first is cut again by the next.
    """
    bins = [np.flatnonzero(in_tolerance(component, sizes))]
    for column, feature in enumerate(component.measured.values()):
        if column and not feature.inner_edges:
            continue  # The parts stay in the order of a feature that they are sorted by.
        by_count = component.is_pooled or (
            component.supply == "gauged"
            and feature.edges is None
            and feature.binning == "equal_area"
            and not feature.listed_sizes
        )
        count = component.bin_count if component.is_pooled else len(feature.bin_limits)
        finer = []
        for parts in bins:
            ordered = parts[sizes[parts, column].argsort(kind="stable")]
            if by_count:
                picks, more = divmod(len(parts) // component.quantity, count)
                cuts = [(n * picks + min(n, more)) * component.quantity for n in range(1, count)]
            else:
                cuts = sizes[ordered, column].searchsorted(feature.inner_edges).tolist()
            finer += np.split(ordered, cuts)
        bins = finer
    return bins
