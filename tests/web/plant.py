"""Works one line of a real daemon over HTTP."""

from itertools import count

import httpx

from support.waiting import wait_for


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

    def layout(self):
        return self.daemon.get(f"/api/lines/{self.name}").json()

    def post(self, path, **body):
        response = self.http.post(path, json=body)
        assert response.status_code == 200, response.text
        return response.json()

    def read(self, component, id, value):
        return self.post(f"/readings/{component}", id=id, value=value)

    def command(self, name, **arguments):
        return self.post(f"/commands/{name}", id=f"c-{next(self._numbers)}", **arguments)

    def confirm(self, result=None, **more):
        instruction = self.instruction()["id"]
        self.post("/stations/main/confirm", instruction=instruction, result=result, **more)
        return instruction

    def supply(self, sets, prefix="S-"):
        """Stocks one bin of each rack of the small line, and returns the instruction."""
        self.command("receive", component="shim", bin=2, quantity=2 * sets)
        for number in range(1, sets + 1):
            self.read("shaft", f"{prefix}{number}", 19.95)
            self.read("sleeve", f"L-{number}", 22.05)
        return self.instruction()

    def supply_cells(self, number, lot="A"):
        cells = [
            {
                "id": f"{lot}-{n}",
                "values": {"charge": 3000 + n % 7, "mass": 45},
                "tags": {"lot": lot},
            }
            for n in range(number)
        ]
        self.http.post("/readings/cell", json=cells).raise_for_status()

    def supply_head(self):
        for grade in range(1, 31):
            self.command("receive", component="shim", bin=grade, quantity=20)
        gaps = [round(2.3 + 0.03 * place, 2) for place in range(16)]
        self.post("/readings/head", id="H-1", values={"gap": gaps, "cam": "B"}, tags={"lot": "L7"})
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
