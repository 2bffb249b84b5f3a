"use strict";
// Only some rows are laid out at a time, so that thousands stay quick. Print takes them all.
const PAGE_ROWS = 200;
const section = document.getElementById("categories");
const folds = [...document.querySelectorAll("details")];
let wereOpen = [];
addEventListener("beforeprint", () => {
  wereOpen = folds.map((fold) => fold.open);
  for (const fold of folds) fold.open = true;
});
addEventListener("afterprint", () => folds.forEach((fold, n) => (fold.open = wereOpen[n])));

if (section) {
  const body = section.querySelector("tbody");
  const heads = [...section.querySelectorAll("thead th")];
  const search = section.querySelector("input");
  const more = section.querySelector("#more");
  const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  const collator = new Intl.Collator(undefined, { numeric: true });
  const rows = [...body.rows].map((row) => ({ row, text: null }));
  const count = (number) => number.toLocaleString("en");
  let limit = PAGE_ROWS;

  const show = (most) => {
    const words = folded(search.value).split(/\s+/).filter(Boolean);
    const textOf = (each) =>
      (each.text ??= folded([...each.row.cells].map((cell) => cell.textContent).join(" ")));
    const found = rows.filter((each) => words.every((word) => textOf(each).includes(word)));
    const shown = document.createDocumentFragment();
    body.replaceChildren();
    for (const each of found.slice(0, most)) shown.append(each.row);
    body.append(shown);
    more.hidden = found.length <= most;
    section.querySelector("output").textContent =
      `${count(found.length)} of ${count(rows.length)}` +
      (more.hidden ? "" : `; the first ${count(most)} are shown`);
  };

  const keyOf = (cell, column) => {
    const key = cell.dataset.key ?? cell.textContent;
    if (key === "") return null;
    // Stored words sort digit by digit, which a collator for names would not do.
    if (column === heads.length - 3) return { plain: key };
    return "key" in cell.dataset ? { plain: Number(key) } : { text: key };
  };
  const compare = (a, b) =>
    "text" in a && "text" in b
      ? collator.compare(a.text, b.text)
      : (a.plain > b.plain) - (a.plain < b.plain);

  heads.forEach((head, column) =>
    head.addEventListener("click", () => {
      const sign = head.ariaSort === "ascending" ? -1 : 1;
      for (const other of heads) other.removeAttribute("aria-sort");
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      for (const each of rows) each.key = keyOf(each.row.cells[column], column);
      rows.sort((a, b) => (a.key && b.key ? sign * compare(a.key, b.key) : !a.key - !b.key));
      show(limit);
    }),
  );
  search.addEventListener("input", () => show((limit = PAGE_ROWS)));
  more.addEventListener("click", () => show((limit *= 5)));
  addEventListener("beforeprint", () => show(Infinity));
  addEventListener("afterprint", () => show(limit));
  show(limit);
  section.querySelector(".tools").hidden = false;
}
