"""A shift in which an operator, who keeps a rack of their own, does only what the screens say.

The scanner is slow, parts are dropped and go missing, and the link and the daemon fail at random.
"""

import random
import re
from collections import Counter, defaultdict
from contextlib import contextmanager
from itertools import chain, cycle

import pytest
from playwright.sync_api import expect

from support.waiting import wait_for
from web.browsing import TABLET, catch_up, enter, resize
from web.lines import SMALL, write_line
from web.plant import Plant

SIZES = {"shaft": (19.91, 20.09), "sleeve": (21.91, 22.09)}
LABELS = {"shaft": ["small", "large"], "sleeve": ["1", "2", "3"], "shim": ["A", "B"]}
MISHAPS = ["dropped", "dropped", "missing", "missing", "wrong", "not built", "declined"]
TROUBLES = [*[None] * 5, "link", "answer"]
CHANGES = re.compile("/(confirm|pick|bench|(commands|readings)/.*)$")

# All that the operator can see at the station, or null while it asks for nothing yet.
STATION = """() => {
    const panel = document.querySelector("#live:not([hidden]) #instruction > *");
    const text = (node, selector) => node.querySelector(selector)?.textContent ?? "";
    return panel && !panel.querySelector(".gathering") && {
        kind: ["wrong", "put-back", "waiting", "mate", "set_aside", "regauge"].find((name) =>
            panel.matches(`.${name}, :has(.${name})`)),
        advice: text(panel, ".advice").replaceAll("\\u00a0", " "),
        choice: text(panel, ".choice .advice"),
        picks: [...panel.querySelectorAll(".pick")].map((pick) => ({
            name: text(pick, "h2"), label: text(pick, ".label"), details: text(pick, ".details"),
            quantity: Number(text(pick, ".quantity").slice(1) || 1),
            is_made: pick.matches(".ticked, .verified"),
        })),
    };
}"""
# Where the gauge's page sends each part in hand: a bin's label, or null for the surplus.
GAUGE = """() => {
    const panel = document.querySelector("#live:not([hidden]) .placement");
    if (panel?.matches(".handful"))
        return [...panel.querySelectorAll("li")].map((row) =>
            row.querySelector("b")?.textContent.split("\\u00a0")[1] ?? null);
    if (panel?.matches(".stored")) return [panel.querySelector(".label").textContent];
    return panel?.matches(".no_room") && [null];
}"""


class Shift:
    def __init__(self, screens, plant, seed):
        self.plant, self.random = plant, random.Random(seed)
        self.rack = defaultdict(list)  # by component and label, front first
        self.hand = []  # each part with the component and label of its bin
        self.built, self.gauged, self.met = 0, Counter(), Counter()
        self.troubles = cycle(self.random.sample(TROUBLES, len(TROUBLES)))
        self.station = screens.open(f"{plant.pages}/stations/main")
        self.gauges = {name: screens.open(f"{plant.pages}/gauges/{name}") for name in SIZES}
        resize(self.station, TABLET)

    @contextmanager
    def trouble(self, page, is_typed=False):
        """Something may fail while the operator makes a change. This gives what does."""
        kind = next(self.troubles)
        self.met[kind] += 1
        if kind == "link" and is_typed:
            page.context.set_offline(True)
            expect(page.locator("#lost")).to_be_visible()
        elif kind:  # No button shows without a link, so that can only fail just after the touch.
            page.route(CHANGES, lambda route: route.abort())
        if kind in (None, "link"):
            yield kind
        else:  # The line gets the change, and the page no answer.
            with page.expect_request(CHANGES) as sent:
                yield kind
            self.plant.post(sent.value.url, **sent.value.post_data_json)
        if kind:
            expect(page.locator("#unanswered")).to_be_visible()
            if kind == "daemon":
                self.plant.daemon.kill9()
                self.plant.daemon.start()
            page.context.set_offline(False)
            page.unroute(CHANGES)
        catch_up(page)

    def look(self):
        return wait_for(lambda: self.station.evaluate(STATION), "the station to ask for something")

    def type(self, page, text):
        enter(page, text, gap=self.random.choice([10, 80, 100]))

    def touch(self, selector):
        self.station.locator(selector).click()

    def press(self, action):
        """Presses a button that changes the books."""
        button = self.station.locator(f"button[data-action={action}]")
        expect(button).to_be_enabled()
        with self.trouble(self.station):
            button.click()

    def gauge(self, component):
        page, parts = self.gauges[component], []
        catch_up(page)
        with self.trouble(page, is_typed=True) as kind:
            for _ in range(2 if kind == "link" else 1):
                self.gauged[component] += 1
                parts.append(f"S-{self.gauged[component]}" if component == "shaft" else None)
                if parts[-1]:
                    self.type(page, parts[-1])
                # No two sizes are the same, or the page would ask about a doubled entry.
                size = self.random.uniform(*SIZES[component])
                self.type(page, f"{size:.3f}{self.gauged[component]:03}")
        if self.random.random() < 0.2:
            page.reload()
        self.shelve(component, parts, wait_for(lambda: page.evaluate(GAUGE), "a placement"))

    def shelve(self, component, parts, labels):
        for part, label in zip(parts, labels, strict=True):
            if label:
                self.rack[component, label].append(part)

    def deliver_shims(self):
        for number, label in enumerate(LABELS["shim"], 1):
            self.plant.command("receive", component="shim", bin=number, quantity=5)
            self.rack["shim", label] += [None] * 5

    def take(self, place):
        self.hand.append((place, self.rack[place].pop(0)))

    def put_back(self, place, quantity):
        for entry in [each for each in self.hand if each[0] == place][::-1][:quantity]:
            self.hand.remove(entry)
            self.rack[place].insert(0, entry[1])

    def scan(self, place):
        component, label = place
        with self.trouble(self.station, is_typed=True):
            self.type(self.station, f"BIN:{component}:{LABELS[component].index(label) + 1}")
        return self.look()

    def report(self, what, component):
        self.touch(f"button[data-action={what}]")
        self.touch(f".choosing [data-position={component}]")
        if what == "empty" and self.look()["choice"]:
            taken = f"taken {sum(place[0] == component for place, _ in self.hand)} "
            if taken not in self.look()["choice"]:
                step = 1 if "taken 0" in self.look()["choice"] else -1
                self.touch(f"[data-action='step:{step}']")
            assert taken in self.look()["choice"]
        self.press("yes")

    def pick(self, pick, mishap):
        component = pick["name"]
        place = component, pick["label"]
        if mishap == "wrong":
            others = [each for each in self.rack if each[0] == component and each != place]
            if stocked := [each for each in others if self.rack[each]]:
                self.met[mishap] += 1
                self.take(stocked[0])
                assert self.scan(stocked[0])["kind"] == "wrong"
                return
        if mishap == "missing":
            self.met[mishap] += 1
            del self.rack[place][pick["quantity"] - 1 :]
        for _ in range(pick["quantity"]):
            if not self.rack[place]:
                self.report("empty", component)
                return
            self.take(place)
        if component == "shaft":
            assert self.hand[-1][1] == pick["details"]
        if mishap != "dropped":
            self.scan(place)
            return
        self.met[mishap] += 1
        self.hand.pop()
        self.report("dropped", component)

    def finish(self, mishap):
        assert Counter(place[0] for place, _ in self.hand) == {"shaft": 1, "sleeve": 1, "shim": 2}
        self.press("declined" if mishap == "declined" else "passed")
        if mishap == "not built":
            self.look()
            self.touch("[data-action=last]")
            self.touch("[data-action=not_built]")
            self.type(self.station, "op-7")
            with self.trouble(self.station):
                self.touch("#dialog .primary")
            assert self.look()["kind"] == "put-back"
        if mishap in ("declined", "not built"):
            self.met[mishap] += 1
        else:
            self.built, self.hand = self.built + 1, []

    def step(self, mishaps):
        """Does the one thing that the station's screen asks for."""
        screen = self.look()
        kind = screen["kind"]
        places = [((pick["name"], pick["label"]), pick["quantity"]) for pick in screen["picks"]]
        if kind == "waiting":
            assert self.hand == []
            self.supply()
        elif kind == "wrong":
            component, label = re.match(
                r"Put the (\w+) back in \w+ (\w+)", screen["advice"]
            ).groups()
            self.put_back((component, label), 1)
            self.press("back")
        elif kind == "put-back":
            for place, quantity in places:
                self.put_back(place, quantity)
            self.press("back")
        elif kind != "mate":
            for place, quantity in places:
                del self.rack[place][: quantity if kind == "set_aside" else None]
            self.press("done")
        else:
            self.assemble(screen, mishaps)

    def assemble(self, screen, mishaps):
        due = next((pick for pick in screen["picks"] if not pick["is_made"]), None)
        is_now = mishaps and (mishaps[-1] in ("declined", "not built")) == (due is None)
        mishap = mishaps.pop() if is_now and (not due or self.random.random() < 0.5) else None
        if due:
            self.pick(due, mishap)
        else:
            self.finish(mishap)

    def supply(self):
        if max(len(self.rack["shim", label]) for label in LABELS["shim"]) < 2:
            self.deliver_shims()
        for component in self.random.sample(2 * [*SIZES], 4):
            self.gauge(component)
        catch_up(self.station)


@pytest.mark.parametrize("seed", [1])
def test_whoever_does_what_the_screens_say_ends_with_the_books_equal_to_the_rack(
    screens, run_daemon, tmp_path, seed
):
    screens.failures_expected = True
    line = write_line(tmp_path, "shift", SMALL.replace("<i>large</i>", "large"))
    plant = Plant(run_daemon(line), "shift")
    shift = Shift(screens, plant, seed)
    mishaps = shift.random.sample(MISHAPS, len(MISHAPS))
    while mishaps or shift.hand or shift.built < 3:
        shift.step(mishaps)
        if len(mishaps) == 3 and not shift.met["daemon"]:
            shift.troubles = chain(["daemon"], shift.troubles)

    for component, labels in LABELS.items():
        assert plant.books(component)["bins"] == [len(shift.rack[component, n]) for n in labels]
    for number, label in enumerate(LABELS["shaft"], 1):
        parts = plant.get(f"/stock/shaft/{number}")["parts"]
        assert [part["id"] for part in parts] == shift.rack["shaft", label]
    assert {name: plant.books(name)["received"] for name in SIZES} == shift.gauged
    assert plant.assemblies() == {"passed": shift.built}
    assert shift.met.keys() >= {"link", "answer", "daemon", "dropped", "missing", "not built"}
