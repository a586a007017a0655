"""`binmate listen`: show how a gauge's messages would be read, and propose its gauge table."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from binmate.cli.file_options import printable

NOT_READ = 1


def listen(
    line: Annotated[Path, typer.Argument(metavar="LINE.toml", help="The line file.")],
    topic: Annotated[
        str | None,
        typer.Argument(
            metavar="TOPIC",
            help="The gauge's topic, which may hold + and #.",
            show_default="the topics of the line file's gauges",
        ),
    ] = None,
    component: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The part that the gauge measures.", show_default="the likeliest"
        ),
    ] = None,
    payload: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TEXT", help="Read this sample instead of listening. May be repeated."
        ),
    ] = None,
    file: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH",
            exists=True,
            dir_okay=False,
            help="Read this file as one sample. May be repeated.",
        ),
    ] = None,
    mqtt: Annotated[
        str, typer.Option(metavar="URL", envvar="BINMATE_MQTT", help="The gauge's broker.")
    ] = "mqtt://127.0.0.1:1883",
    count: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Stop after so many messages.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", min=0, help="Stop after so long.")
    ] = None,
    rebirth: Annotated[
        bool,
        typer.Option("--rebirth", help="Ask the topic's Sparkplug edge node to name its metrics."),
    ] = False,
) -> None:
    """Show how a gauge's messages would be read, and propose its gauge table. Nothing is booked.

    Listen while you measure a few parts and then press Ctrl-C, or give a sample message.
    """
    from binmate.cli.failure import fail, line_file_or_exit
    from binmate.endpoint import ServerError
    from binmate.inputs.listening.hearing import Hearing
    from binmate.mqtt.topics import Topics
    from binmate.product.gauge_topics import filter_problem

    line_file = line_file_or_exit(line, rack=False)
    if not (gauged := line_file.gauged):
        fail("this line has no gauged part")
    if component is not None and component not in gauged:
        fail(f"{component!r} is not a gauged part of this line, which has {', '.join(gauged)}")
    if topic is not None and (problem := filter_problem(topic)):
        fail(f"the topic {topic!r} cannot be used: {problem}")
    own_topics = {Topics(line_file.line).of("reading", name): name for name in gauged}
    hearing = Hearing(line_file, [component] if component else gauged, own_topics)
    samples = [*map(os.fsencode, payload or []), *(path.read_bytes() for path in file or [])]
    if samples:
        sample_topic = topic or hearing.topic_for_samples(samples[0])
        messages: Iterator[tuple[str, bytes]] = ((sample_topic, each) for each in samples)
    else:
        messages = _from_broker(mqtt, [topic] if topic else hearing.topics(), seconds, rebirth)
    try:
        with suppress(KeyboardInterrupt):
            for message in islice(messages, count):
                _say(hearing.hear(*message))
    except ServerError as error:
        fail(error, NOT_READ)
    if not hearing.messages:
        fail("no message came: check the topic, and that this login may read it", NOT_READ)
    typer.echo()
    _say(hearing.conclusion())
    raise typer.Exit(0 if hearing.found_a_way else NOT_READ)


def _from_broker(
    url: str, topics: list[str], seconds: float | None, rebirth: bool
) -> Iterator[tuple[str, bytes]]:
    from binmate.cli.failure import fail
    from binmate.inputs.formats.sparkplug_wire import rebirth_request
    from binmate.inputs.listening.hearing import filters_for
    from binmate.mqtt.connection import Broker, Connection
    from binmate.product.gauge_topics import SparkplugTopic

    nodes = filter(None, map(SparkplugTopic.parse, topics))
    commands = {node.command_topic for node in nodes if not {"+", "#"} & {node.group, node.node}}
    if rebirth and not commands:
        fail("--rebirth needs the topic of one edge node, such as spBv1.0/GROUP/+/NODE/#")
    filters = filters_for(topics)
    with Connection(Broker.from_url(url)) as listener:
        if not listener.subscribe(filters, qos=1):
            spaces = any(" " in each for each in filters)
            cause = "may take no space in a topic: it " * spaces + "does not let this login"
            fail(f"{listener.broker} {cause} subscribe to {', '.join(filters)}", NOT_READ)
        typer.echo(f"binmate: listening on {', '.join(filters)}; Ctrl-C stops", err=True)
        for command in commands if rebirth else ():
            listener.publish(command, rebirth_request(), qos=0)
        yield from listener.messages(math.inf if seconds is None else seconds)


def _say(lines: Iterator[str]) -> None:
    """Messages come from others, so their control characters must not reach the terminal."""
    for text in lines:
        typer.echo(printable(text))
