// The solver's details, for whoever tunes the line.

import { byId, el, facts, render, table } from "../shared/dom.js";
import { API, labelOf } from "../shared/line.js";
import { Link } from "../shared/link.js";
import { planTable } from "../desk/plan.js";
import { count, dateTime, decimal, percent } from "../shared/format.js";

const PACE_MS = 2000;
const ROWS = 200;

const card = (title, ...content) => el("section.card", el("header", el("h2", title)), content);

new Link(
  `${API}/overview`,
  PACE_MS,
  (view) => view && draw(view),
  "Figures are hidden until they are current.",
);

function draw({ plan, planner }) {
  const planned = plan.combinations.reduce((sum, each) => sum + each.quantity, 0);
  const worth = Object.entries(planner.worth).map(([name, values]) =>
    el(
      "div.scroll",
      table(
        [name, ...values.map((_, index) => labelOf(name, index + 1))],
        [["worth", ...values.map((value) => decimal(value))]],
      ),
    ),
  );
  render(
    byId("live"),
    el(
      "div",
      card(
        "Search",
        facts([
          ["Method", plan.method],
          ["Assemblies planned", count(planned)],
          ["Expected to pass", decimal(plan.expected_good, 1)],
          ["Gap to the best plan for this stock", percent(plan.gap)],
          ["Best first-pass yield that these bins allow", percent(plan.yield_limit)],
          ["Last plan", planner.last_plan_at ? dateTime(planner.last_plan_at) : "–"],
          ["Runs since the start", count(planner.runs)],
          ["Failed runs", count(planner.failures)],
          ["Mean duration", `${decimal(planner.mean_seconds, 3)} s`],
        ]),
      ),
      worth.length > 0 &&
        card(
          "Worth of a part, by bin",
          el(
            "p.muted",
            "In good assemblies. A pick scores its pass probability less the worth of its parts.",
          ),
          el("div.worth", worth),
        ),
      card("Settings in the line file", facts(Object.entries(planner.settings))),
    ),
    card("Bin combinations", el("div.scroll", planTable(plan, ROWS))),
  );
}
