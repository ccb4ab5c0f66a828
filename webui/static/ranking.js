// Lets someone rank with buttons, by touch or by keyboard. The buttons only set the form's number fields and check boxes,
// so the form also works without this script.

const ranking = document.querySelector("[data-ranking]");
const [chosenList, unrankedList, news, finder] = ["chosen", "unranked", "news", "find"].map((part) => ranking.querySelector(`[data-${part}]`));
const searchable = (text) => text.normalize("NFKD").replace(/[\u0300-\u036f]/g, "").toLowerCase();
let unsaved = false;

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function icon(name) {
  const made = element("i", `bi bi-${name}`);
  made.setAttribute("aria-hidden", "true");
  return made;
}

function button(label, action, ...children) {
  const made = element("button", "btn btn-secondary", ...children);
  made.type = "button";
  made.setAttribute("aria-label", label);
  made.addEventListener("click", () => {
    if (made.getAttribute("aria-disabled") === "true") return;
    unsaved = true;
    action(made);
  });
  return made;
}

const choices = [...unrankedList.children].map((row) => {
  const [rank, cannot] = row.querySelectorAll("input");
  const label = row.querySelector(".name");
  const choice = { row, rank, cannot, name: label.textContent, tied: false };
  choice.choose = button(`Choose ${choice.name}`, () => choose(choice), icon("plus-lg"), label);
  choice.choose.classList.add("choose");
  choice.refuse = button(`Cannot ${choice.name}`, () => refuse(choice), "Cannot");
  row.prepend(choice.choose, choice.refuse);
  return choice;
});
// The ranked choices, best first. One that is `tied` shares the rank of the one before.
const chosen = choices.filter(({ rank }) => rank.value).sort((a, b) => a.rank.value - b.rank.value);
chosen.forEach((choice, index) => (choice.tied = index > 0 && choice.rank.value === chosen[index - 1].rank.value));

function rankedRow(choice) {
  const { name } = choice;
  choice.badge = element("span", "rank");
  choice.tie = button(`Tie ${name} with the one above`, () => tie(choice), "Tie");
  choice.up = button(`Move ${name} up`, (pressed) => move(choice, -1, pressed), icon("arrow-up"));
  choice.down = button(`Move ${name} down`, (pressed) => move(choice, 1, pressed), icon("arrow-down"));
  choice.remove = button(`Remove ${name}`, () => remove(choice), icon("x-lg"));
  for (const control of [choice.tie, choice.up, choice.down, choice.remove]) control.title = control.getAttribute("aria-label");
  const controls = element("span", "controls", choice.tie, choice.up, choice.down, choice.remove);
  return element("li", "", choice.badge, element("bdi", "name", name), controls);
}

function draw() {
  for (const choice of choices) choice.rank.value = "";
  let rank = 0;
  chosen.forEach((choice, index) => {
    choice.tied &&= index > 0;
    choice.ranked ??= rankedRow(choice);
    if (!choice.tied) rank += 1;
    choice.rank.value = rank;
    choice.badge.textContent = rank;
    choice.ranked.classList.toggle("tied", choice.tied);
    choice.tie.setAttribute("aria-pressed", choice.tied);
    for (const control of [choice.tie, choice.up]) control.setAttribute("aria-disabled", index === 0);
    choice.down.setAttribute("aria-disabled", index === chosen.length - 1);
    if (chosenList.children[index] !== choice.ranked) chosenList.insertBefore(choice.ranked, chosenList.children[index] ?? null);
  });
  const wanted = searchable(finder?.value.trim() ?? "");
  for (const choice of choices) {
    choice.row.hidden = Boolean(choice.rank.value) || !searchable(choice.name).includes(wanted);
    choice.row.classList.toggle("refused", choice.cannot.checked);
    choice.refuse.setAttribute("aria-pressed", choice.cannot.checked);
  }
  for (const part of ranking.querySelectorAll("[data-others]")) part.hidden = chosen.length === choices.length;
}

function announceRank(choice) {
  news.textContent = `${choice.name} is number ${choice.rank.value}${choice.tied ? ", tied" : ""}.`;
}

function choose(choice) {
  const from = choices.indexOf(choice);
  const top = unrankedList.getBoundingClientRect().top;
  choice.cannot.checked = false;
  choice.tied = false;
  chosen.push(choice);
  const wasSearching = Boolean(finder?.value);
  if (wasSearching) finder.value = "";
  draw();
  announceRank(choice);
  const next = choices.slice(from).find(({ row }) => !row.hidden) ?? choices.findLast(({ row }) => !row.hidden);
  if (!next) return choice.remove.focus();
  // The ranking has grown above, and the rest must not slide away from under a finger.
  scrollBy({ top: unrankedList.getBoundingClientRect().top - top, behavior: "instant" });
  (wasSearching ? finder : next.choose).focus({ preventScroll: true });
}

function refuse(choice) {
  choice.cannot.checked = !choice.cannot.checked;
  draw();
}

function tie(choice) {
  choice.tied = !choice.tied;
  draw();
  announceRank(choice);
}

// Takes a choice out of the ranking, and returns the index that it had. Those that it was tied with stay tied to each other.
function takeOut(choice) {
  const index = chosen.indexOf(choice);
  chosen.splice(index, 1);
  if (chosen[index]) chosen[index].tied &&= choice.tied;
  choice.tied = false;
  return index;
}

function move(choice, step, pressed) {
  let index = takeOut(choice) + step;
  // Step over a whole tie, so as not to land inside it.
  while (chosen[index]?.tied) index += step;
  chosen.splice(index, 0, choice);
  draw();
  announceRank(choice);
  pressed.focus();
}

function remove(choice) {
  const index = takeOut(choice);
  choice.ranked.remove();
  if (finder) finder.value = "";
  draw();
  news.textContent = `${choice.name} is not ranked.`;
  const nearest = chosen[index] ?? chosen.at(-1);
  (nearest?.remove ?? choice.choose).focus();
}

finder?.addEventListener("input", draw);
finder?.addEventListener("keydown", (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  const matches = finder.value ? choices.filter(({ row }) => !row.hidden) : [];
  const exactMatch = matches.find(({ name }) => searchable(name) === searchable(finder.value.trim()));
  (exactMatch ?? matches[0])?.choose.click();
});

const rankingForm = ranking.closest("form");
rankingForm.addEventListener("change", ({ target }) => (unsaved ||= target !== finder));
rankingForm.addEventListener("submit", () => (unsaved = false));
addEventListener("beforeunload", (event) => unsaved && event.preventDefault());

for (const part of ranking.querySelectorAll("[data-plain], [data-rich]")) part.hidden = "plain" in part.dataset;
draw();
