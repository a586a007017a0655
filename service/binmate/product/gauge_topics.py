"""The MQTT topics on which a plant's gauges publish."""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple, Self

SPARKPLUG_NAMESPACE = "spBv1.0"


class SparkplugTopic(NamedTuple):
    """The levels of a Sparkplug B topic. `device` is empty for the edge node's own messages."""

    group: str
    kind: str
    node: str
    device: str = ""

    @classmethod
    def parse(cls, topic: str) -> Self | None:
        """The topic's levels, or None if it is not the topic of an edge node or its device."""
        namespace, *levels = topic.split("/")
        return cls(*levels) if namespace == SPARKPLUG_NAMESPACE and len(levels) in (3, 4) else None

    @property
    def node_filter(self) -> str:
        """The filter for all messages of the node and its devices, which share one sequence."""
        return f"{SPARKPLUG_NAMESPACE}/{self.group}/+/{self.node}/#"

    @property
    def data_topic(self) -> str:
        """Where the device, or else the node, publishes its data."""
        levels = ("DDATA", self.node, self.device) if self.device else ("NDATA", self.node)
        return "/".join((SPARKPLUG_NAMESPACE, self.group, *levels))

    @property
    def command_topic(self) -> str:
        """Where the node takes commands, such as a rebirth request."""
        return f"{SPARKPLUG_NAMESPACE}/{self.group}/NCMD/{self.node}"


def filter_problem(topic: str) -> str | None:
    """Why this is not an MQTT topic filter, or None if it is one."""
    levels = topic.split("/")
    if not topic or not topic.isprintable():
        return "holds a control character" if topic else "is empty"
    if "#" in levels[:-1] or any(len(level) > 1 and {"+", "#"} & set(level) for level in levels):
        return "+ stands for one whole level, and # for all the last levels"
    return None


def topic_problem(topic: str) -> str | None:
    """Why a gauge table cannot use this topic filter, or None if it can."""
    if topic.partition("/")[0] in ("binmate", "+", "#") or topic.startswith("$"):
        return "must start with a level of the plant's own: not binmate, a wildcard or $"
    return filter_problem(topic)


def sparkplug_topic_problem(topic: str) -> str | None:
    """Why a Sparkplug gauge cannot use this topic. A topic outside the namespace is allowed."""
    if topic.partition("/")[0] != SPARKPLUG_NAMESPACE:
        return None
    levels = SparkplugTopic.parse(topic)
    if (
        levels is None
        or levels.kind not in ("+", "DDATA" if levels.device else "NDATA")
        or {"+", "#"} & {levels.group, levels.node, levels.device}
    ):
        return (
            "must name one device or edge node, as spBv1.0/GROUP/DDATA/NODE/DEVICE "
            "or spBv1.0/GROUP/NDATA/NODE"
        )
    return None


def topics_overlap(one: str, other: str) -> bool:
    """Whether some topic matches both filters."""
    for level, other_level in _levels_side_by_side(one, other):
        if "#" in (level, other_level):
            return True
        if level != other_level and (
            None in (level, other_level) or "+" not in (level, other_level)
        ):
            return False
    return True


def without_overlap(filters: Iterable[str]) -> list[str]:
    """Join filters that overlap, since a broker may deliver a message once for each match."""
    apart = list(filters)
    while pair := next((pair for pair in combinations(apart, 2) if topics_overlap(*pair)), None):
        apart = [each for each in apart if each not in pair] + [_covering(*pair)]
    return apart


def _covering(one: str, other: str) -> str:
    """The narrowest filter that matches all that two overlapping filters do."""
    levels: list[str] = []
    for level, other_level in _levels_side_by_side(one, other):
        if "#" in (level, other_level):
            return "/".join([*levels, "#"])
        if level is not None:
            levels.append(level if level == other_level else "+")
    return "/".join(levels)


def _levels_side_by_side(one: str, other: str) -> Iterable[tuple[str | None, str | None]]:
    """Pairs of levels, in which None marks the end of a filter."""
    return zip([*one.split("/"), None], [*other.split("/"), None], strict=False)
