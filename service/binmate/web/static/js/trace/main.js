// Look up an assembly or a part, enter a late result, and export a period.

import { newId, request } from "../shared/api.js";
import { change } from "../shared/change.js";
import { correctPart } from "../desk/corrections.js";
import { byId, el, render, table } from "../shared/dom.js";
import { API } from "../shared/line.js";
import { assemblyLink, assemblyRecord, partRecord, resultTag } from "./records.js";
import { dateTime, sentence } from "../shared/format.js";

const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const found = byId("found");
const problem = (fault) => el("p.outcome", { role: "alert" }, sentence(fault.message));
const fieldsOf = (event) => Object.fromEntries(new FormData(event.target));

/** What is looked up stands in the address, so that Back and bookmarks work. */
async function lookUp() {
  const asked = location.hash;
  const { instruction, component, part } = Object.fromEntries(new URLSearchParams(asked.slice(1)));
  let lookup;
  if (instruction)
    lookup = request(`${API}/assemblies/${encodeURIComponent(instruction)}`).then(assemblyRecord);
  else if (part) {
    const path = `${API}/parts/${encodeURIComponent(component)}?${new URLSearchParams({ id: part })}`;
    lookup = request(path).then(partRecord);
  }
  const record = await lookup?.catch(problem);
  if (asked !== location.hash) return;
  found.hidden = !record;
  render(found, record);
}

async function listLatest() {
  try {
    const { assemblies, kept_since: since } = await request(`${API}/assemblies`);
    const rows = assemblies.map((a) => [
      dateTime(a.at),
      assemblyLink(a.id),
      a.station,
      resultTag(a.result),
    ]);
    const headings = ["Built", "Instruction", "Station", "Result"];
    render(
      byId("latest"),
      rows.length ? table(headings, rows) : el("p.muted", "No recent assemblies."),
    );
    render(byId("kept"), since && `Events are kept back to ${dateTime(since)}.`);
  } catch (fault) {
    render(byId("latest"), problem(fault));
  }
}

function find(event) {
  event.preventDefault();
  const fields = Object.entries(fieldsOf(event)).map(([name, text]) => [name, text.trim()]);
  const hash = `#${new URLSearchParams(fields)}`;
  if (hash === location.hash) lookUp();
  else location.hash = hash;
  event.target.querySelector("input").select(); // ready for the next scan
}

async function amend({ target }) {
  const { instruction, result, component, part } = target.dataset;
  if (part) correctPart(component, part);
  if (!result) return;
  const fault = await change("/commands/inspect", { id: newId(), instruction, result }).then(
    () => null,
    problem,
  );
  await Promise.all([lookUp(), listLatest()]);
  if (fault) found.append(fault);
}

function download(event) {
  event.preventDefault();
  const { table: name, ...period } = fieldsOf(event);
  location.assign(`${API}/export/${name}.csv?${new URLSearchParams({ ...period, zone: ZONE })}`);
}

function offerToday() {
  const { since, until } = byId("export").elements;
  const midnight = (days) => {
    const date = new Date();
    date.setDate(date.getDate() + days);
    return `${dateTime(date / 1000).slice(0, 10)}T00:00`;
  };
  [since.value, until.value] = [midnight(0), midnight(1)];
  byId("export").addEventListener("input", () =>
    until.setCustomValidity(
      until.value > since.value ? "" : "The period must end after it starts.",
    ),
  );
  render(
    byId("zone"),
    `Times here and in the file are in the time zone ${ZONE}. In the file, each has its offset.`,
  );
}

addEventListener("hashchange", lookUp);
byId("find-assembly").addEventListener("submit", find);
byId("find-part").addEventListener("submit", find);
byId("export").addEventListener("submit", download);
byId("refresh").addEventListener("click", listLatest);
found.addEventListener("click", amend);
byId("correction").addEventListener("close", lookUp);
offerToday();
lookUp();
listLatest();
