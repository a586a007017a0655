"""A small line on a real daemon, worked over HTTP."""

from itertools import count

import httpx

from support.waiting import wait_for

# Any three parts fit and it never waits for more, so a set in stock is an instruction at once.
LINE = """
line = "{name}"
stations = ["main"]

[components.shaft]
nominal = 20
tolerance = 0.1
edges = [20.0]
labels = ["small", "<i>large</i>"]
storage = "fifo"
capacity = 5

[components.sleeve]
nominal = 22
tolerance = 0.1
edges = [21.97, 22.03]
capacity = 5

[components.shim]
supply = "graded"
quantity = 2
lower = 0.4
upper = 0.6
edges = [0.5]
labels = ["A", "B"]
capacity = 40
reorder_at = 4

[fits.play]
formula = "sleeve - shaft - 2 * shim"
lower = 0

[planner]
quiet_seconds = 0.01
"""


def write_line(directory, name):
    path = directory / f"{name}.toml"
    path.write_text(LINE.format(name=name))
    return path


class Plant:
    """Paths are relative to the line's own in the API."""

    def __init__(self, daemon, name, token=None):
        self.daemon, self.name = daemon, name
        self.pages = f"{daemon.http_url}/lines/{name}"
        self.http = httpx.Client(
            base_url=f"{daemon.http_url}/api/lines/{name}",
            headers={"Authorization": f"Bearer {token}".encode()} if token else {},
            limits=httpx.Limits(max_keepalive_connections=0),
            timeout=30,
            trust_env=False,
        )
        self._numbers = count(1)

    def get(self, path, **query):
        return self.http.get(path, params=query).raise_for_status().json()

    def post(self, path, **body):
        response = self.http.post(path, json=body)
        assert response.status_code == 200, response.text
        return response.json()

    def read(self, component, id, value):
        return self.post(f"/readings/{component}", id=id, value=value)

    def command(self, name, **arguments):
        return self.post(f"/commands/{name}", id=f"c-{next(self._numbers)}", **arguments)

    def confirm(self, result):
        instruction = self.instruction()["id"]
        self.post("/stations/main/confirm", instruction=instruction, result=result)
        return instruction

    def supply(self, sets, prefix="S-"):
        """Stock of one bin each, and the instruction that follows from it."""
        self.command("receive", component="shim", bin=2, quantity=2 * sets)
        for number in range(1, sets + 1):
            self.read("shaft", f"{prefix}{number}", 19.95)
            self.read("sleeve", f"L-{number}", 22.05)
        return self.instruction()

    def instruction(self):
        def open_one():
            instruction = self.get("/stations/main")["instruction"]
            return instruction["id"] and instruction

        return wait_for(open_one, "an instruction")

    def books(self, component):
        return self.get("/stock")["components"][component]

    def assemblies(self):
        return {result: n for result, n in self.get("/stock")["assemblies"].items() if n}
