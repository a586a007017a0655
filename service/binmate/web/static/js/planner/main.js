// The planner's details, for whoever tunes the line.

import { planTable } from "../desk/plan.js";
import { byId, el, facts, render } from "../shared/dom.js";
import { count, dateTime, decimal, percent } from "../shared/format.js";
import { API } from "../shared/line.js";
import { Link } from "../shared/link.js";

const PACE_MS = 2000;
const ROWS = 200;
const SOURCES = {
  plan: "From the plan that the search made",
  exact: "Exact, because only one assembly could be built next",
  quick: "A quick choice, because the search was cut short",
};

const card = (title, ...content) => el("section.card", el("header", el("h2", title)), content);

new Link(
  `${API}/overview`,
  PACE_MS,
  (view) => view && draw(view),
  "The figures are hidden until they are current again.",
);

function draw({ plan, planner, quality }) {
  const settings = Object.entries(planner.settings).map(([key, value]) => [key, `${value ?? "–"}`]);
  render(
    byId("live"),
    el(
      "div",
      card("How the built assemblies were chosen", sourceFacts(quality.sources)),
      card("The latest plan", planFacts(plan)),
      card("Searches in the background, since the daemon started", runFacts(planner)),
      card("Settings in the line file", facts(settings)),
    ),
    card("The next assemblies", el("div.scroll", planTable(plan, ROWS))),
  );
}

function sourceFacts(sources) {
  const total = Object.values(sources).reduce((sum, each) => sum + each, 0);
  if (!total) return el("p.muted", "No assembly has been built yet.");
  const share = (number = 0) => `${percent(number / total)} (${count(number)})`;
  return facts(Object.entries(SOURCES).map(([source, text]) => [text, share(sources[source])]));
}

const planFacts = ({ method, combinations, expected_good: good, gap, yield_limit: limit }) =>
  facts([
    ["Method", method],
    ["Assemblies planned", count(combinations.reduce((sum, each) => sum + each.quantity, 0))],
    ["Expected to pass", decimal(good, 1)],
    gap != null && ["Shortfall from the best possible plan", percent(gap)],
    limit != null && [
      "First-pass yield that a fixed chart of these bins could reach",
      percent(limit),
    ],
  ]);

const runFacts = ({ runs, failures, mean_seconds: seconds, last_plan_at: at }) =>
  facts([
    ["Runs", count(runs)],
    ["Failed runs", count(failures)],
    ["Mean duration", `${decimal(seconds, 3)} s`],
    ["Last run", at ? dateTime(at) : "–"],
  ]);
