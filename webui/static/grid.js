// Makes the cells of a draft one stop for the Tab key, and lets the arrow keys go from one to the next.

const grid = document.querySelector(".rota-grid");
const links = [...grid?.querySelectorAll("tbody a") ?? []];
const STEPS = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

// Finds the next link in a direction: within the same cell if it has several, or else in the nearest cell that has any.
function neighbour(link, [down, across]) {
  const cell = link.closest("td, th");
  const linksInCell = [...cell.querySelectorAll("a")];
  const nextInCell = linksInCell[linksInCell.indexOf(link) + down];
  if (down && nextInCell) return nextInCell;
  const rows = cell.closest("tbody").rows;
  let row = cell.parentElement.sectionRowIndex;
  let column = cell.cellIndex;
  while (true) {
    row += down;
    column += across;
    const nextCell = rows[row]?.cells[column];
    if (!nextCell) return undefined;
    const candidates = [...nextCell.querySelectorAll("a")];
    if (candidates.length) return candidates.at(down < 0 ? -1 : 0);
  }
}

if (grid?.querySelector("a.cell")) {
  const changed = grid.querySelector(".changed a.cell");
  let current = changed ?? grid.querySelector("a.cell");
  for (const link of links) link.tabIndex = link === current ? 0 : -1;
  grid.addEventListener("focusin", ({ target }) => {
    if (!links.includes(target)) return;
    current.tabIndex = -1;
    current = target;
    current.tabIndex = 0;
  });
  grid.addEventListener("keydown", (event) => {
    if (event.target !== current || !STEPS[event.key] || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    neighbour(current, STEPS[event.key])?.focus();
  });
  // After a change, carry on from where it was made. Only the table scrolls, so that Undo stays in view.
  if (changed && document.querySelector("[data-last-change]")) {
    const box = changed.closest(".table-box");
    const cell = changed.closest("td");
    box.scrollTo(cell.offsetLeft - box.clientWidth / 2, cell.offsetTop - box.clientHeight / 4);
    changed.focus({ preventScroll: true });
  }
}
