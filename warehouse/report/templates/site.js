"use strict";
// The index holds every record as data, and draws one page of each table.
const PAGE = 25;
const names = new Intl.Collator(undefined, { numeric: true });
const input = document.getElementById("search");

function element(name, text, properties) {
  return Object.assign(document.createElement(name), { textContent: text }, properties);
}

function drawRow({ href, about, tags, marked, cells: [name, ...figures] }) {
  const [row, first] = [element("tr"), element("td")];
  first.append(element("a", name, { href }));
  for (const tag of tags) first.append(" ", element("span", tag, { className: `tag ${tag}` }));
  if (marked) {
    first.append(" ", element("span", "unsupported", { className: "tag unsupported" }));
    row.className = "marked";
  }
  first.append(element("small", about));
  row.append(first, ...figures.map((figure) => element("td", figure)));
  return row;
}

class Listing {
  constructor(section, view) {
    this.table = section.querySelector("table");
    this.pager = section.querySelector(".pager");
    this.view = view ?? { column: null, direction: 1, page: 0 };
    this.rows = JSON.parse(section.querySelector("script").textContent).map(([href, about, tags, cells, marked]) => {
      const text = `${cells[0]} ${about} ${tags.join(" ")} ${marked ? "unsupported" : ""}`.toLowerCase();
      return { href, about, tags, cells, marked, text };
    });
    if (this.view.column !== null) this.sort();
    for (const heading of this.table.tHead.rows[0].cells) heading.onclick = () => this.sortBy(heading.cellIndex);
    for (const button of this.pager.querySelectorAll("button")) button.onclick = () => this.turn(Number(button.value));
  }

  sort() {
    const { column, direction } = this.view;
    for (const row of this.rows) row.key = column < 2 ? row.cells[column] : parseFloat(row.cells[column]);
    const byName = (a, b) => direction * names.compare(a.key, b.key);
    // Marked ratings and blanks go last either way.
    const byNumber = (a, b) => a.marked - b.marked || isNaN(a.key) - isNaN(b.key) || direction * (a.key - b.key) || 0;
    this.rows.sort(column < 2 ? byName : byNumber);
    for (const heading of this.table.tHead.rows[0].cells) {
      heading.ariaSort = heading.cellIndex !== column ? null : direction > 0 ? "ascending" : "descending";
    }
  }

  sortBy(column) {
    this.view = { column, direction: column === this.view.column ? -this.view.direction : 1, page: 0 };
    this.sort();
    draw();
  }

  turn(step) {
    this.view.page += step;
    draw();
    if (this.table.getBoundingClientRect().top < 0) this.table.scrollIntoView();
  }

  /** Returns the number of rows that match. */
  draw(words) {
    // A kind matches from its start, or "glazed" would find the unglazed too.
    const found = this.rows.filter((row) => words.every((w) => row.text.includes(w) || row.cells[1].startsWith(w)));
    if (this.view.page * PAGE >= found.length) this.view.page = 0;
    const start = this.view.page * PAGE;
    const shown = found.slice(start, start + PAGE);
    this.table.tBodies[0].replaceChildren(...shown.map(drawRow));
    const [previous, place, next] = this.pager.children;
    place.textContent = `${start + 1}–${start + shown.length} of ${found.length}`;
    previous.disabled = start === 0;
    next.disabled = start + PAGE >= found.length;
    this.pager.hidden = found.length <= PAGE;
    return found.length;
  }
}

const saved = history.state ?? { query: input.value, views: [] };
const listings = [...document.querySelectorAll(".listing")].map((section, i) => new Listing(section, saved.views[i]));

function draw() {
  const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
  const found = listings.reduce((sum, listing) => sum + listing.draw(words), 0);
  const all = listings.reduce((sum, listing) => sum + listing.rows.length, 0);
  document.getElementById("matches").textContent = words.length ? `${found} of ${all}` : "";
}

input.value = saved.query;
input.addEventListener("input", () => {
  for (const listing of listings) listing.view.page = 0;
  draw();
});
// So that going back from a record's page finds the tables as they were left.
addEventListener("click", (event) => {
  if (event.target.closest("a")) history.replaceState({ query: input.value, views: listings.map((l) => l.view) }, "");
});
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((group) => (group.open = true)));
draw();
