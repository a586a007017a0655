// A Sparkplug B edge node made with Eclipse Tahu's sparkplug-client. It takes the broker's URL.
// Each line of input is a JSON object: the metrics of the gauge's "birth", or of a "data" message.
// The first line must give a birth, which is sent again whenever a host asks for it.
const readline = require("node:readline");
const { newClient } = require("sparkplug-client");

let client;
let birth;

function sendBirths() {
  client.publishNodeBirth({ timestamp: Date.now(), metrics: [] });
  client.publishDeviceBirth("Gauge", { timestamp: Date.now(), metrics: birth });
}

function connect() {
  const names = { groupId: "Shop", edgeNode: "Edge", clientId: "edge" };
  const login = { username: null, password: null };
  client = newClient({ serverUrl: process.argv[2], keepalive: 60, ...names, ...login });
  client.on("birth", sendBirths);
  client.on("ncmd", ({ metrics }) => {
    if (metrics.some((each) => each.name === "Node Control/Rebirth" && each.value === true)) {
      sendBirths();
    }
  });
}

readline.createInterface({ input: process.stdin }).on("line", (line) => {
  const order = JSON.parse(line);
  birth = order.birth ?? birth;
  if (!client) connect();
  if (order.data) {
    const options = { compress: Boolean(order.algorithm), algorithm: order.algorithm };
    client.publishDeviceData("Gauge", { timestamp: Date.now(), metrics: order.data }, options);
  }
});
