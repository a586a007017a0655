"""Gateways that send a part's id and sizes as separate tags. binmate restarts at each message."""

import random

import pytest

from support.gauges import NOW, Gauges

BY_ID = "tag = 'Dia'\nid_tag = 'Id'\n"
ID_FIRST = BY_ID + "id_comes = 'first'\n"
BY_TRIGGER = BY_ID + "trigger_tag = 'Go'\n"


def kepware(keys, component="pin"):
    return Gauges(restarting=True, **{component: f"format = 'kepware'\n{keys}"})


def batch(*samples):
    """A message of (tag, value, seconds) samples. A fourth item is the quality."""
    entries = [
        {"id": tag, "v": value, "q": all(quality), "t": NOW + round(1000 * seconds)}
        for tag, value, seconds, *quality in samples
    ]
    return {"timestamp": NOW, "values": entries}


def test_a_batch_that_is_cut_between_an_id_and_its_size():
    gauge = kepware(ID_FIRST)
    assert gauge.send(batch(("Id", "A", 0))) == []
    second = batch(("Dia", 12.01, 0.1), ("Id", "B", 4), ("Dia", 11.97, 4.9), ("Id", "C", 9))
    assert gauge.send(second) == [("A", 12.01), ("B", 11.97)]
    assert gauge.send(batch(("Dia", 12.0, 9.9))) == [("C", 12.0)]


def test_a_size_whose_id_was_never_heard_is_not_given_to_the_next_part():
    message = batch(("Dia", 12.01, 0.1), ("Id", "B", 4), ("Dia", 11.97, 4.9), ("Id", "C", 9))
    assert kepware(ID_FIRST).send(message) == [("unpaired", None), ("B", 11.97)]
    assert {code for code, _ in kepware(BY_ID).send(message)} == {"unpaired"}


@pytest.mark.parametrize("skew", [0, 0.004, -0.004])
def test_a_size_that_is_left_out_because_it_is_unchanged(skew):
    ids = [("Id", part, 3 * n + skew) for n, part in enumerate("ABC")]
    samples = [*ids, ("Dia", 12.0, 0), ("Dia", 11.97, 6)]
    assert kepware(BY_ID).send(batch(*samples)) == [("A", 12.0), ("unpaired", "B"), ("C", 11.97)]
    counts = [("Go", n + 1, 3 * n - skew) for n in range(3)]
    assert kepware(BY_TRIGGER).send(batch(*samples, *counts)) == [
        ("A", 12.0),
        ("B", 12.0),
        ("C", 11.97),
    ]


def test_a_gateway_that_sends_every_tag_when_any_changes():
    gauge = kepware(ID_FIRST)
    assert gauge.send(batch(("Id", "A", 0), ("Dia", 11.97, 0.9))) == [("A", 11.97)]
    assert gauge.send(batch(("Id", "B", 20), ("Dia", 11.97, 0.9))) == []
    assert gauge.send(batch(("Id", "B", 20), ("Dia", 12.02, 20.9))) == [("B", 12.02)]


def test_an_id_that_comes_after_its_size():
    samples = [("Dia", 12.0, 0), ("Id", "A", 2), ("Dia", 12.01, 10), ("Id", "B", 12)]
    unsure = kepware(BY_ID)
    assert unsure.send(batch(*samples)) == [("unpaired", each) for each in (None, "A", None)]
    unchanged = [("Id", "C", 22), ("Dia", 12.03, 30), ("Id", "D", 32)]
    assert {each[0] for each in unsure.send(batch(*unchanged))} == {"unpaired"}
    assert "id_comes" in unsure.said
    assert kepware(BY_ID + "id_comes = 'last'").send(batch(*samples)) == [("A", 12.0), ("B", 12.01)]
    assert kepware(ID_FIRST).send(batch(*samples))[1] == ("A", 12.01)
    assert kepware(BY_ID).send(batch(("Dia", 12.0, 0), ("Id", "A", 0.4))) == [("A", 12.0)]


def test_a_size_just_before_its_id_is_not_given_to_a_part_that_had_none():
    samples = [("Dia", 12.0, 0), ("Id", "A", 0.3), ("Id", "B", 5.3)]
    outcomes = kepware(BY_ID).send(batch(*samples, ("Dia", 12.02, 10), ("Id", "C", 10.3)))
    assert outcomes == [("A", 12.0), ("unpaired", "B"), ("C", 12.02)]


@pytest.mark.parametrize("id_seconds", [1, 5, 9])
def test_the_order_is_never_guessed_not_even_for_the_first_part(id_seconds):
    """The gauge sends each id last, and binmate begins to listen between a size and its id."""
    samples = [("Id", "A", id_seconds), ("Dia", 12.0, 10), ("Id", "B", 10 + id_seconds)]
    unsure = kepware(BY_ID)
    assert {each[0] for each in unsure.send(batch(*samples, ("Dia", 12.01, 20)))} == {"unpaired"}
    assert "id_comes" in unsure.said
    advised = kepware(BY_ID + "id_comes = 'last'")
    assert advised.send(batch(*samples)) == [("unpaired", "A"), ("B", 12.0)]


@pytest.mark.parametrize("keys", [BY_TRIGGER, BY_ID, "tag = 'Dia'"])
def test_an_initial_update_is_no_part(keys):
    gauge = kepware(keys)
    update = batch(("Id", "old", 0), ("Dia", 12.03, 0), ("Go", 70, 0), ("Coolant", 21, 0))
    assert [each[0] for each in gauge.send(update)] == ["unpaired"]
    assert "initial update" in gauge.said
    assert gauge.send(update) == []
    part = batch(("Id", "A", 9), ("Dia", 12.0, 9), ("Go", 71, 9), ("Coolant", 22, 9))
    assert [each[1] for each in gauge.send(part)] == [12.0]


def test_with_no_id_and_no_trigger_a_restart_does_not_book_the_last_part_again():
    gauge = kepware("tag = 'Dia'")
    heard = [gauge.send(batch(("Dia", size, 9 * n))) for n, size in enumerate([12.0, 12.0, 12.01])]
    assert heard == [[(str(NOW), 12.0)], [("unpaired", None)], [(str(NOW + 18000), 12.01)]]
    listener = Gauges(pin="format = 'telegraf'\ntag = 'Dia'")
    assert listener.send(metric("Dia", 12.0, 0))[0][1] == 12.0
    assert listener.send(metric("Dia", 12.0, 60)) == [("unpaired", None)]
    assert "set id_tag or trigger_tag" in listener.said


@pytest.mark.parametrize("keys", ["id_tag = 'Count'", "trigger_tag = 'Count'"])
def test_a_lost_link_and_a_restarted_gateway_make_no_parts(keys):
    gauge = kepware(f"tag = 'Dia'\n{keys}")
    outcomes = [
        outcome
        for seconds, good in [(0, True), (5, False), (9, True), (99, True)]
        for outcome in gauge.send(batch(("Dia", 12.0, seconds, good), ("Count", 7, seconds, good)))
    ]
    assert [each[1] for each in outcomes if each[0] != "bad_quality"] == [12.0]
    assert gauge.send(batch(("Dia", 12.02, 120), ("Count", 8, 120)))[0][1] == 12.02


def test_a_restarted_gateway_does_not_give_a_waiting_part_the_last_size():
    gauge = kepware(ID_FIRST)
    gauge.send(batch(("Id", "A", 0), ("Dia", 12.0, 1), ("Id", "B", 5)))
    assert gauge.send(batch(("Dia", 12.0, 60), ("Id", "B", 60))) == []
    assert gauge.send(batch(("Dia", 12.02, 70))) == [("B", 12.02)]


def test_a_flag_fires_as_it_rises_and_takes_the_values_of_that_moment():
    gauge = kepware(BY_TRIGGER)
    live = [("Id", "A", 0), ("Dia", 3.0, 0.2), ("Dia", 11.5, 0.4), ("Dia", 12.0, 0.6)]
    after = [("Go", True, 1), ("Id", "B", 1.01), ("Go", False, 1.5), ("Dia", 12.02, 2)]
    assert gauge.send(batch(*live, *after)) == [("A", 12.0)]
    assert gauge.send(batch(("Go", True, 3))) == [("B", 12.02)]
    assert gauge.send(batch(("Id", "C", 4), ("Id", "D", 8))) == [("unpaired", "C")]


def test_a_counter_may_wrap_and_shows_the_parts_that_were_missed():
    gauge = kepware("tag = 'Dia'\ntrigger_tag = 'Go'")
    counts = [("Go", count, n + 1) for n, count in enumerate([254, 255, 0, 1, 4, 0])]
    outcomes = gauge.send(batch(("Dia", 12.0, 0), *counts))
    assert [each[1] for each in outcomes] == [12.0, 12.0, 12.0, 12.0, None, 12.0]
    assert "went from 1 to 4, so 2 parts were missed" in gauge.said


def test_a_size_that_comes_after_its_trigger_is_reported():
    gauge = kepware(BY_TRIGGER)
    gauge.send(batch(("Id", "A", 0), ("Dia", 12.0, 0), ("Go", 1, 0), ("Id", "B", 5), ("Go", 2, 5)))
    assert gauge.send(batch(("Dia", 12.02, 5))) == [("unpaired", "B")]


def test_features_of_two_parts_are_not_mixed():
    gauge = kepware("tag = {d1 = 'X', d2 = 'Y'}", "shaft")
    assert gauge.send(batch(("Y", 20.01, 0), ("X", 25.02, 5), ("Y", 20.02, 5))) == [
        ("unpaired", None),
        (str(NOW + 5000), 25.02, 20.02),
    ]


def test_a_row_from_an_array_and_a_lot_that_seldom_changes():
    keys = "tag = {bore = 'B', weight = 'W', grade = 'G'}\nid_tag = 'Id'\ntags_at = {lot = 'Lot'}"
    gauge = kepware(f"{keys}\nid_comes = 'first'", "block")
    gauge.send(batch(("Lot", "L9", 0)))
    part = [("Id", "A", 60), ("B", [74.0, 74.01, 74.02], 61), ("W", 901, 63), ("G", "A", 64)]
    [reading] = gauge.send(batch(*part))
    assert (reading[:5], reading[-1]) == (("A", 74.0, 74.01, 74.02, 901.0), "L9")


def test_a_lot_outlasts_a_jump_in_time_unless_an_older_sample_changed_it():
    keys = "tag = {bore = 'B', weight = 'W', grade = 'G'}\nid_tag = 'Id'\ntags_at = {lot = 'Lot'}"
    gauge = kepware(keys, "block")

    def lot_at(seconds, *more):
        values = [("Id", f"P{seconds}"), ("B", [74.0] * 3), ("W", 900), ("G", "A"), *more]
        [outcome] = gauge.send(batch(*[(*each, seconds) for each in values]))
        return outcome[-1] if len(outcome) > 2 else outcome[0]

    assert [lot_at(20, ("Lot", "L1")), lot_at(10), lot_at(15), lot_at(25)] == ["L1"] * 4
    assert [lot_at(5, ("Lot", "L0")), lot_at(30)] == ["L0", "bad_tags"]


def test_a_misspelt_tag_is_named():
    gauge = Gauges(pin="format = 'kepware'\ntag = 'Dia'\ntrigger_tag = 'Og'")
    assert gauge.send(batch(("dia", 12.0, 0))) == [("no_reading", None)]
    assert "did you mean 'dia'?" in gauge.said
    heard = [gauge.send(batch(("Dia", 12.0 + n / 100, n), ("Go", n, n))) for n in range(5)]
    assert [each for each in heard if each] == [["tag_not_heard"]]


def test_samples_are_not_paired_across_a_jump_in_time():
    gauge = kepware(ID_FIRST)
    gauge.send(batch(("Id", "B", 10), ("Dia", 12.0, 11), ("Id", "C", 20)))
    assert gauge.send(batch(("Id", "A", 0))) == [("unpaired", "C")]
    assert gauge.send(batch(("Dia", 12.03, 21))) == [("unpaired", "A")]
    assert gauge.send(batch(("Id", "D", 30), ("Dia", 12.01, 31)))[-1] == ("D", 12.01)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_every_part_gets_its_own_size_however_the_stream_is_cut_and_repeated(seed):
    rng = random.Random(seed)
    with_trigger, cycle = seed % 2, rng.choice([0.3, 2, 90])
    samples, sizes, size = [], {}, None
    for n in range(40):
        start, last, size = n * cycle, size, rng.choice([11.98, 12.0, 12.02])
        measured = start + rng.uniform(0.1, 0.6) * cycle
        samples += [("Id", f"P{n}", start), *[("Dia", size, measured)] * (size != last)]
        samples += [("Go", n + 1, measured + 0.2 * cycle)] * bool(with_trigger or n)
        if with_trigger or size != last:
            sizes[f"P{n}"] = size
    cuts = sorted(rng.sample(range(1, len(samples)), 30))
    messages = [batch(*samples[a:b]) for a, b in zip([0, *cuts], [*cuts, None], strict=True)]
    gauge, read = kepware(BY_TRIGGER if with_trigger else ID_FIRST), set()
    for index, message in enumerate(messages):
        again = messages[max(0, index - rng.randint(0, 5)) : index + 1] * (rng.random() < 0.3)
        for each in (message, *again):
            read |= {outcome for outcome in gauge.send(each) if outcome[0] != "unpaired"}
    assert read - {"tag_not_heard"} == set(sizes.items())


def test_a_message_that_is_delivered_again_is_answered_again():
    gauge = kepware(ID_FIRST)
    messages = [batch(("Id", "A", 0)), batch(("Dia", 12.0, 1), ("Id", "B", 5))]
    assert [gauge.send(each) for each in messages * 2] == [[], [("A", 12.0)]] * 2
    assert gauge.send(batch(("Dia", 12.02, 6))) == [("B", 12.02)]


def metric(field, value, seconds, name="opcua_listener", quality="OK (0x0)"):
    return {
        "name": name,
        "tags": {"host": "pc", "id": f"ns=3;s={field}"},
        "fields": {"Quality": quality, field: value},
        "timestamp": NOW // 1000 + seconds,
    }


def test_telegrafs_opc_ua_listener_with_its_defaults():
    gauge = Gauges(restarting=True, pin="format = 'telegraf'\nvalue_at = 'fields.dia'")
    sent = [(12.0, 0), (11.98, 10), (12.0, 20), (12.01, 20)]
    parts = [gauge.send(metric("dia", size, seconds))[0] for size, seconds in sent]
    assert [size for _, size in parts] == [12.0, 11.98, 12.0, 12.01]
    assert len({part for part, _ in parts}) == 4
    assert gauge.send(metric("dia", 11.98, 10)) == [parts[1]]
    bad = "The sensor has failed. StatusBadSensorFailure (0x808C0000)"
    assert gauge.send(metric("dia", 12.01, 30, quality=bad))[0][0] == "bad_quality"
    assert "StatusBadSensorFailure" in gauge.said
    good = "The operation succeeded. StatusGood (0x0)"
    assert gauge.send(metric("dia", 12.01, 40, quality=good)) == []
    assert gauge.send(metric("dia", 12.02, 50, quality=good))[0][1] == 12.02


def test_telegrafs_polling_makes_no_parts_of_its_own():
    gauge = Gauges(pin="format = 'telegraf'\nvalue_at = 'fields.dia'")
    polls = [gauge.send(metric("dia", size, 10 * n, "opcua")) for n, size in enumerate([12.0] * 3)]
    assert [polls[0][0][1], *polls[1:]] == [12.0, ["repeat_passed_over"], []]


def test_telegrafs_variables_are_paired_like_tags():
    gauge = Gauges(pin="format = 'telegraf'\n" + BY_TRIGGER)
    polls = [("A", 12.0, 1), ("A", 12.0, 1), ("B", 12.0, 1), ("B", 12.0, 2), ("C", 12.02, 3)]
    outcomes = [
        outcome
        for n, values in enumerate(polls)
        for field, value in zip(("Id", "Dia", "Go"), values, strict=True)
        for outcome in gauge.send(metric(field, value, 10 * n, "opcua"))
    ]
    assert outcomes == [("A", 12.0), ("B", 12.0), ("C", 12.02)]


@pytest.mark.parametrize(
    "written",
    [
        lambda seconds: str(NOW + 1000 * seconds),
        lambda seconds: NOW // 1000 + seconds,
        lambda seconds: f"2031-01-01T08:00:{seconds:02}Z",
        lambda seconds: f"2031-01-01 08:00:{seconds:02}.250",
    ],
)
def test_an_old_size_is_known_however_the_time_is_written(written):
    def wide(part, part_time, size, size_time):
        samples = [("Id", part, part_time), ("Dia", size, size_time)]
        return {"values": [{"id": tag, "v": v, "t": written(t)} for tag, v, t in samples]}

    gauge = kepware(ID_FIRST)
    assert gauge.send(wide("A", 0, 12.0, 1)) == [("A", 12.0)]
    assert gauge.send(wide("B", 20, 12.0, 1)) == []
    assert gauge.send(wide("B", 20, 12.02, 21)) == [("B", 12.02)]


def test_a_flag_that_is_sent_as_text():
    gauge = kepware(BY_TRIGGER)
    samples = [("Id", "A", 0), ("Dia", 12.0, 0), ("Go", "True", 1), ("Go", "False", 2)]
    assert gauge.send(batch(*samples)) == [("A", 12.0)]


def test_a_polling_input_under_another_name_books_a_part_once():
    gauge = Gauges(pin="format = 'telegraf'\ntag = 'Dia'")
    gauge.send(metric("Dia", 12.0, 0, name="cell4"))
    assert gauge.send(metric("Dia", 12.0, 10, name="cell4")) == ["repeat_passed_over"]


def test_telegraf_in_its_default_format():
    def line(field, value, milliseconds, quality="The operation succeeded. StatusGood (0x0)"):
        tags = rf"host=pc\ 1,id=ns\=3;s\={field}"
        return f'opcua,{tags} {field}={value},Quality="{quality}" {NOW + milliseconds}000123\n'

    gauge = Gauges(restarting=True, pin=f"format = 'telegraf'\n{BY_TRIGGER}")
    assert gauge.send(line("Id", r'"A, \"1\""', 0).encode()) == []
    rest = line("Dia", 12.01, 1) + line("Go", "7i", 2)
    assert gauge.send(rest.encode()) == [('A, "1"', 12.01)]
    bad = line("Id", '"B"', 9000) + line("Dia", 12.01, 9001, "StatusBad (0x80000000)")
    assert gauge.send((bad + line("Go", "8i", 9002)).encode()) == [("bad_quality", "B")]
    assert gauge.send(b"12.01") == [("wrong_format", None)]
