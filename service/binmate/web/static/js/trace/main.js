// The trace page: look up assemblies, parts and lots, hold a lot, amend a record, and export.

import { ask, asked, fill, filledIn, follow } from "../desk/address.js";
import { correctPart } from "../desk/corrections.js";
import { dayFromToday, download, fromHistory, gapNotes, problem, ZONE } from "../desk/history.js";
import { moment } from "../desk/pieces.js";
import { amendAssembly } from "../shared/amendments.js";
import { request } from "../shared/api.js";
import { dialog } from "../shared/dialog.js";
import { byId, render } from "../shared/dom.js";
import { API } from "../shared/line.js";
import { hold, holdsTable, lotInRacks, release } from "./holds.js";
import { assemblyList, assemblyRecord, partRecord, searchResult } from "./records.js";

const ACTIONS = {
  hold,
  release,
  remeasure: ({ component, id }) => correctPart(component, id),
  amend: ({ amendment, ...assembly }) =>
    amendAssembly(assembly, amendment, listLatest, { isAtDesk: true }),
  download: (path, button) => download(path, asked(), button.closest("header")),
};

async function answer(query) {
  const { instruction, component, part, tag } = query;
  showQuestion(query);
  if (instruction) {
    const record = await fromHistory(`/assemblies/${encodeURIComponent(instruction)}`);
    return [assemblyRecord(record), gapNotes(record.gaps ?? [])];
  }
  if (part) {
    const record = await fromHistory(`/parts/${encodeURIComponent(component)}`, { id: part });
    return [partRecord(record), gapNotes(record.gaps)];
  }
  if (!Object.keys(query).length) return null;
  if (!tag) return searchResult(await fromHistory("/assemblies", query), false);
  // A lot can be held while the history is away, and traced while the line is. The racks are asked
  // first, so that a part which is being built just now is not missed by both.
  const racks = await request(`${API}/lot?${new URLSearchParams(query)}`).then(
    (lot) => lotInRacks(lot, query),
    (fault) => problem({ message: `the racks could not be searched: ${fault.message}` }),
  );
  const built = fromHistory("/assemblies", query).then((found) => searchResult(found, true));
  return [racks, await built.catch(problem)];
}

/** The forms go on showing what was asked, even after a reload or a link. */
function showQuestion({ component, part, tag, value, ...others }) {
  const [by, text] = tag
    ? [`tag:${tag.split(".").at(-1)}`, value]
    : (Object.entries(others)[0] ?? []);
  const form = byId(part ? "find-part" : "find-assembly");
  if (!form || !(part || by)) return;
  fill(form, { by, text, component, part });
  if (form.contains(document.activeElement)) form.querySelector("input").select(); // for the next scan
}

async function listLatest() {
  try {
    const { assemblies, kept_since: since, gaps } = await fromHistory("/assemblies");
    render(byId("latest"), assemblyList(assemblies));
    render(byId("kept"), since && ["The history goes back to ", moment(since), "."]);
    render(byId("gaps"), gapNotes(gaps));
  } catch (fault) {
    render(byId("latest"), problem(fault));
  }
}

async function listHolds() {
  const list = await request(`${API}/holds`).then(holdsTable, problem);
  byId("holds").hidden = !list;
  render(byId("hold-rows"), list);
}

function onSubmit(id, obey) {
  byId(id)?.addEventListener("submit", (event) => {
    event.preventDefault();
    obey(filledIn(event.target), event.target);
  });
}

function offerToday() {
  const { since, until } = byId("export").elements;
  [since.value, until.value] = [0, 1].map((days) => `${dayFromToday(days)}T00:00`);
  byId("export").addEventListener("input", () =>
    until.setCustomValidity(
      until.value > since.value ? "" : "The period must end after it starts.",
    ),
  );
  render(byId("zone"), `Times on this page and in its files are in the time zone ${ZONE}.`);
}

const lookUp = follow(byId("found"), answer);

function refresh() {
  lookUp();
  listHolds();
  listLatest();
}

onSubmit("find-assembly", ({ by, text }) => {
  const [key, tag] = by.split(":");
  if (text) ask(tag ? { tag, value: text } : { [key]: text });
});
onSubmit("find-part", (query) => query.part && ask(query));
onSubmit("export", ({ table, ...period }, form) => download(`/export/${table}.csv`, period, form));
byId("refresh").addEventListener("click", refresh);
byId("trace").addEventListener("click", ({ target }) => {
  const { action, of } = target.dataset;
  if (action) ACTIONS[action](JSON.parse(of), target);
});
dialog.addEventListener("close", refresh);
offerToday();
listHolds();
listLatest();
