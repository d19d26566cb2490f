"use strict";
const table = document.getElementById("series");
const rows = [...table.tBodies[0].rows];
const find = document.getElementById("find");
const show = document.getElementById("show");

function filter() {
  const words = find.value.toLowerCase().split(/\s+/);
  for (const row of rows) {
    const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    const hasState = !show.value || row.dataset.state === show.value;
    row.hidden = !(hasState && words.every((word) => text.includes(word)));
  }
  const count = rows.filter((row) => !row.hidden).length;
  document.getElementById("shown").textContent = `${count} of ${rows.length}`;
}

// A rule sorts by breach and then by its statistic. An empty cell has no key, and goes last.
function keyOf(cell) {
  if (cell.dataset.order) return cell.dataset.order.split(" ").map(Number);
  if (table.tHead.rows[0].cells[cell.cellIndex].matches(".rule") || !cell.textContent) return null;
  if (!cell.matches(".number")) return cell.textContent;
  return [parseFloat(cell.textContent.replace(/[,<x]/g, "")), 0];
}

function sortBy(header) {
  const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  const names = new Intl.Collator(undefined, { numeric: true });
  const keyed = rows.map((row) => [keyOf(row.cells[header.cellIndex]), row]);
  keyed.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return direction * (typeof a === "string" ? names.compare(a, b) : a[0] - b[0] || a[1] - b[1]);
  });
  table.tBodies[0].append(...keyed.map(([, row]) => row));
}

// The sections were written and escaped with the rest of the page, and are only compressed here.
async function unpacked(number) {
  const packs = document.getElementById("packs");
  const size = Number(packs.dataset.size);
  const text = packs.children[Math.floor(number / size)].content.textContent;
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return (await new Response(stream).json())[number % size];
}

async function openSeries() {
  const match = /^#series-(\d+)$/.exec(location.hash);
  if (!match || Number(match[1]) >= table.tBodies[0].querySelectorAll("a").length) return;
  const id = match[0].slice(1);
  if (!document.getElementById(id)) {
    const section = Object.assign(document.createElement("section"), { id, className: "portfolio" });
    document.getElementById("across").before(section);
    section.innerHTML = await unpacked(Number(match[1]));
  }
  const section = document.getElementById(id);
  section.classList.remove("unprinted");
  section.querySelector("details").open = true;
  section.tabIndex = -1;
  section.focus({ preventScroll: true });
  section.scrollIntoView();
}

for (const header of table.tHead.rows[0].cells) header.addEventListener("click", () => sortBy(header));
find.addEventListener("input", filter);
show.addEventListener("change", filter);
addEventListener("hashchange", openSeries);
document.querySelector(".controls").hidden = false;
filter();
openSeries();
