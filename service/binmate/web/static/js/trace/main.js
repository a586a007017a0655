// The trace page: look up assemblies and parts, amend an assembly's record, and export a period.

import { correctPart } from "../desk/corrections.js";
import { amendAssembly } from "../shared/amendments.js";
import { dialog } from "../shared/dialog.js";
import { byId, el, render } from "../shared/dom.js";
import { dateTime, sentence } from "../shared/format.js";
import { download, fromHistory, gapNotes } from "./history.js";
import { assemblyList, assemblyRecord, partRecord, searchResult } from "./records.js";

const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const found = byId("found");
const problem = (fault) => el("p.outcome", { role: "alert" }, sentence(fault.message));
/** @returns {Record<string, any>} */
const fieldsOf = (event) => Object.fromEntries(new FormData(event.target));

/** The look-up is kept in the address, so that Back and bookmarks work. */
async function lookUp() {
  const asked = location.hash;
  render(found, el("p.muted", "Looking…"));
  const record = await recordFor(new URLSearchParams(asked.slice(1)))?.catch(problem);
  if (asked !== location.hash) return;
  found.hidden = !record;
  render(found, record);
}

function recordFor(query) {
  const { instruction, component, part } = Object.fromEntries(query);
  if (instruction)
    return fromHistory(`/assemblies/${encodeURIComponent(instruction)}`).then(assemblyRecord);
  if (part) {
    const path = `/parts/${encodeURIComponent(component)}?${new URLSearchParams({ id: part })}`;
    return fromHistory(path).then((record) => [partRecord(record), gapNotes(record.gaps)]);
  }
  if (query.size) return fromHistory(`/assemblies?${query}`).then(searchResult);
}

async function listLatest() {
  try {
    const { assemblies, kept_since: since, gaps } = await fromHistory("/assemblies");
    render(byId("latest"), assemblyList(assemblies));
    render(byId("kept"), since && `The history goes back to ${dateTime(since)}.`);
    render(byId("gaps"), gapNotes(gaps));
  } catch (fault) {
    render(byId("latest"), problem(fault));
  }
}

function find(event, query) {
  event.preventDefault();
  const hash = `#${new URLSearchParams(query)}`;
  if (hash === location.hash) lookUp();
  else location.hash = hash;
  event.target.querySelector("input").select(); // The next scan then replaces this one.
}

function findAssembly(event) {
  const { by, text } = fieldsOf(event);
  const [key, tag] = by.split(":");
  find(event, tag ? { tag, value: text.trim() } : { [key]: text.trim() });
}

function findPart(event) {
  const { component, part } = fieldsOf(event);
  find(event, { component, part: part.trim() });
}

function amend({ target }) {
  const { id, result, amendment, component, part } = target.dataset;
  if (part) correctPart(component, part);
  if (amendment) amendAssembly({ id, result }, amendment, listLatest);
}

/** A fault is shown after `place`, in the stead of the last one. */
async function save(table, query, place) {
  document.querySelector(".not-saved")?.remove();
  try {
    await download(`/export/${table}.csv?${new URLSearchParams({ ...query, zone: ZONE })}`);
  } catch (fault) {
    place.after(el("div.not-saved", problem(fault)));
  }
}

function exportPeriod(event) {
  event.preventDefault();
  const { table, ...period } = fieldsOf(event);
  save(table, period, event.target);
}

function exportFound({ target }) {
  const query = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  if (target.matches(".download")) save("assemblies", query, target.closest("header"));
}

function offerToday() {
  const { since, until } = byId("export").elements;
  const midnight = (days) => {
    const date = new Date();
    date.setDate(date.getDate() + days);
    return `${dateTime(date.getTime() / 1000).slice(0, 10)}T00:00`;
  };
  [since.value, until.value] = [midnight(0), midnight(1)];
  byId("export").addEventListener("input", () =>
    until.setCustomValidity(
      until.value > since.value ? "" : "The period must end after it starts.",
    ),
  );
  render(byId("zone"), `Times on this page and in the file are in the time zone ${ZONE}.`);
}

addEventListener("hashchange", lookUp);
byId("find-assembly").addEventListener("submit", findAssembly);
byId("find-part")?.addEventListener("submit", findPart);
byId("export").addEventListener("submit", exportPeriod);
byId("refresh").addEventListener("click", listLatest);
found.addEventListener("click", amend);
found.addEventListener("click", exportFound);
dialog.addEventListener("close", lookUp);
offerToday();
lookUp();
listLatest();
