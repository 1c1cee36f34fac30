"use strict";
const overview = document.getElementById("overview");
const record = document.getElementById("record");
let overviewScroll = 0;

function showPage() {
  const page = document.getElementById("page-" + location.hash.slice(1));
  if (page && !overview.hidden) overviewScroll = scrollY;
  overview.hidden = Boolean(page);
  record.hidden = !page;
  record.querySelector("main").innerHTML = page ? page.textContent : "";
  scrollTo(0, page ? 0 : overviewScroll);
}

function search(text) {
  const words = text.toLowerCase().split(/\s+/).filter(Boolean);
  const rows = [...document.querySelectorAll(".sortable tbody tr")];
  for (const row of rows) {
    const [name, kind] = [row.cells[0].textContent.toLowerCase(), row.cells[1].textContent];
    // A kind matches from its start, or "glazed" would find the unglazed too.
    row.hidden = !words.every((word) => name.includes(word) || kind.startsWith(word));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("matches").textContent = words.length ? `${shown} of ${rows.length}` : "";
}

function sort(heading) {
  const table = heading.closest("table");
  const direction = heading.ariaSort === "ascending" ? -1 : 1;
  const names = new Intl.Collator(undefined, { numeric: true });
  const compare = (a, b) => {
    if (heading.cellIndex < 2) return direction * names.compare(a, b);
    const [x, y] = [parseFloat(a), parseFloat(b)];
    return isNaN(x) - isNaN(y) || direction * (x - y) || 0; // blanks go last either way
  };
  const rows = [...table.tBodies[0].rows].map((row) => [row.cells[heading.cellIndex].textContent, row]);
  const isLast = (row) => heading.cellIndex >= 2 && row.classList.contains("marked");
  rows.sort((a, b) => isLast(a[1]) - isLast(b[1]) || compare(a[0], b[0]));
  rows.forEach(([, row]) => table.tBodies[0].append(row));
  for (const other of table.tHead.rows[0].cells) other.ariaSort = null;
  heading.ariaSort = direction > 0 ? "ascending" : "descending";
}

addEventListener("hashchange", showPage);
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((group) => (group.open = true)));
document.getElementById("search").addEventListener("input", (event) => search(event.target.value));
for (const heading of document.querySelectorAll(".sortable th")) heading.addEventListener("click", () => sort(heading));
showPage();
