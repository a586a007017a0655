"""A plant's own gauge topics, through a real broker and daemon."""

import json

from support.waiting import wait_for


def test_overlapping_topics_count_each_reading_once(tmp_path, line_text, servers, probe):
    path = tmp_path / "cell.toml"
    path.write_text(
        line_text(
            hub='topic = "plant/+/size"\nformat = "kepware"\ntag = "C.D.Hub"\nunit = "um"',
            cage='topic = "plant/bench/#"\nformat = "digimatic"\ndeviation = true',
        )
    )
    plant = probe(servers.run(path).mqtt_url, line="cell")
    sample = {"id": "C.D.Hub", "v": 55300, "q": True, "t": 1900000000000}
    kepware = json.dumps({"values": [sample]})
    for topic, payload in [
        ("plant/bench/size", "01A+000.0100\r"),
        ("plant/bench/size", "911\r"),
        ("plant/other/heat", "21.5"),
        ("plant/cell/size", kepware),
        ("plant/cell/size", kepware),
    ]:
        plant.client.publish(topic, payload, qos=1)
    wait_for(lambda: len(plant.heard("placement/hub")) == 2, "the repeat to be answered")
    plant.place("hub", "last", 55.1)

    def bins():
        return {name: books["bins"] for name, books in plant.last("stock")["components"].items()}

    wait_for(lambda: bins()["hub"] == [1, 0, 1], "the stock", ignoring=(TypeError,))
    assert bins()["cage"] == [0, 1, 0]
    assert [each["reason"] for each in plant.heard("refused")] == [
        "cage: '911' is a Digimatic error code"
    ]
