"use strict";
// The table of recordings: sorting, filtering, and choosing one.

const RECORDINGS = REPORT.rows.map((row, index) => ({
  index,
  values: new Map(REPORT.columns.map((name, column) => [name, row[column]])),
}));
// The cohort's own columns come before the measured ones.
const OWN_COLUMNS = REPORT.columns
  .slice(1, REPORT.columns.indexOf("duration_s"))
  .filter((name) => RECORDINGS.some((recording) => recording.values.get(name) !== null));

const overview = (() => {
  const MOST_ROWS = 2000;
  const MOST_OWN_COLUMNS = 4;
  const columns = [
    { name: "recording", title: "Recording" },
    ...OWN_COLUMNS.slice(0, MOST_OWN_COLUMNS).map((name) => ({
      name, title: name.charAt(0).toUpperCase() + name.slice(1),
    })),
    { name: "quality", title: "Quality" },
    { name: "duration_s", title: "Length (s)", digits: 1 },
    { name: "rate_bpm", title: "Breaths/min", digits: 1 },
    { name: "crackles", title: "Crackles", digits: 0 },
    { name: "crackles_per_cycle", title: "Crackles/cycle", digits: 1, bar: COLOURS.crackle, full: 5 },
    { name: "two_cd_ms", title: "2CD (ms)", digits: 1 },
    { name: "wheeze_pct", title: "Wheezing (%)", digits: 1, bar: COLOURS.wheeze, full: 20 },
  ];
  const collator = new Intl.Collator(undefined, { numeric: true });
  const body = byId("overview").tBodies[0];
  let ordered = [...RECORDINGS];
  let listed = ordered;

  function cell(column, value) {
    if (column.name === "quality") {
      return element("td", {}, element("span", { className: `verdict ${value}` }, value));
    }
    if (column.digits === undefined) return element("td", { title: value ?? "" }, value ?? "");
    const node = element("td", { className: "number" }, fixed(value, column.digits));
    if (column.bar && value) {
      const tint = `linear-gradient(${column.bar}40, ${column.bar}40)`;
      node.style.background = `${tint} right / ${(100 * value) / column.full}% 64% no-repeat`;
    }
    return node;
  }

  function rowOf(recording) {
    recording.row ??= activeRow(
      columns.map((column) => cell(column, recording.values.get(column.name))),
      () => choose(recording),
    );
    return recording.row;
  }

  function choose(recording) {
    if (recording) location.hash = recording.index + 1;
  }

  function draw() {
    const words = byId("filter").value.toLowerCase().split(/\s+/);
    listed = ordered.filter(({ values }) => {
      const text = ["recording", "quality", ...OWN_COLUMNS].map((name) => values.get(name)).join(" ");
      return words.every((word) => text.toLowerCase().includes(word));
    });
    body.replaceChildren(...listed.slice(0, MOST_ROWS).map(rowOf));
    const shown = body.rows.length < RECORDINGS.length ? `${body.rows.length} of ${RECORDINGS.length} shown. ` : "";
    byId("listed").textContent = `${shown}Click a heading to sort, or a row to open it.`;
  }

  function sortBy(column, heading) {
    const was = heading.getAttribute("aria-sort");
    const descending = was ? was === "ascending" : column.digits !== undefined;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
    const key = ({ values }) =>
      column.name === "quality" ? ["poor", "fair", "good"].indexOf(values.get("quality")) : values.get(column.name);
    ordered = [...RECORDINGS].sort((first, second) => {
      const [a, b] = [key(first), key(second)];
      // What is unknown goes last either way.
      if (a === null || b === null) return (a === null) - (b === null);
      return (descending ? -1 : 1) * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
    });
    draw();
  }

  /** Mark a recording's row, and bring it into the table's view without moving the page. */
  function mark(recording) {
    for (const other of RECORDINGS) other.row?.removeAttribute("aria-current");
    const row = rowOf(recording);
    const box = body.closest(".scroll");
    row.setAttribute("aria-current", "true");
    const lowest = row.offsetTop + row.offsetHeight - box.clientHeight;
    box.scrollTop = Math.min(Math.max(box.scrollTop, lowest), row.offsetTop - body.offsetTop);
    byId("previous").onclick = () => choose(listed[listed.indexOf(recording) - 1]);
    byId("next").onclick = () => choose(listed[listed.indexOf(recording) + 1]);
  }

  const headings = columns.map((column) => {
    if (column.bar) {
      column.full = RECORDINGS.reduce((most, { values }) => Math.max(most, values.get(column.name)), column.full);
    }
    const className = column.digits === undefined ? "" : "number";
    const heading = element("th", { className }, element("button", {}, column.title));
    heading.onclick = () => sortBy(column, heading);
    return heading;
  });
  byId("overview").tHead.append(element("tr", {}, ...headings));
  byId("filter").oninput = draw;
  byId("previous").disabled = byId("next").disabled = RECORDINGS.length < 2;
  draw();
  return { mark };
})();
