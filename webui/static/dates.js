// Keeps a row of dates for each period, and tells the form what its periods are called with a "periodnames" event.

const dating = document.querySelector("[data-dating]");
const datedForm = dating.closest("form");
const dateRows = dating.querySelector(".date-rows");
let latestRequest = 0;
// Whether the user has set the dates in the rows. Until then the rows copy the equal periods, as something to start from.
let rowsAreOwn = datedForm.elements.dating.value === "own";

const inputsOf = (row) => row.querySelectorAll("input");
const isoDay = (day) => day.toISOString().slice(0, 10);

function setRowCount(count) {
  while (dateRows.children.length > count) dateRows.lastElementChild.remove();
  while (dateRows.children.length < count) {
    const row = dateRows.appendChild(dateRows.lastElementChild.cloneNode(true));
    for (const input of inputsOf(row)) {
      input.value = "";
      input.setAttribute("aria-label", input.getAttribute("aria-label").replace(/\d+$/, dateRows.children.length));
    }
  }
}

// Asks the server for the names and dates of equal periods. An answer that a later request has overtaken is dropped.
async function equalPeriods() {
  const field = (name) => datedForm.querySelector(`[name=${name}]`);
  if (!field("start").validity.valid || !field("length").validity.valid) return null;
  const query = new URLSearchParams({ periods: dateRows.children.length });
  if (field("start").value) {
    query.set("start", field("start").value);
    query.set("length", `${field("length").value} ${field("unit").value}`);
  }
  const request = ++latestRequest;
  const response = await fetch(`${dating.dataset.dating}?${query}`).catch(() => null);
  const periods = response?.ok && (await response.json()).periods;
  return request === latestRequest ? periods : null;
}

// The name of the period in a row: the one that was typed, or else its first day, or else its number.
function ownName(row, index) {
  const [name, first] = inputsOf(row);
  const day = first.valueAsDate?.toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" });
  return name.value.trim() || day || `Period ${index + 1}`;
}

async function update() {
  const isOwn = () => datedForm.elements.dating.value === "own";
  const equal = isOwn() && rowsAreOwn ? null : await equalPeriods();
  if (equal && !rowsAreOwn) {
    [...dateRows.children].forEach((row, index) => {
      const [, first, last] = inputsOf(row);
      first.value = equal[index]?.first_day ?? "";
      last.value = equal[index]?.last_day ?? "";
    });
  }
  const names = isOwn() ? [...dateRows.children].map(ownName) : equal && equal.map((period) => period.name);
  if (names) datedForm.dispatchEvent(new CustomEvent("periodnames", { detail: names }));
}

dateRows.addEventListener("input", ({ target }) => {
  rowsAreOwn ||= target.type === "date";
});

datedForm.addEventListener("change", ({ target }) => {
  const isCount = target.name === "periods" && target.validity.valid;
  if (isCount) setRowCount(Number(target.value));
  if (isCount || (target.name && dating.contains(target))) update();
});

// `week` counts from 0, and 4 is the last of the month. `weekday` counts from Monday.
function dayOfMonth(year, month, week, weekday) {
  // Start at the first of the seven days in which that weekday can fall.
  const from = new Date(week === 4 ? Date.UTC(year, month + 1, -6) : Date.UTC(year, month, 1 + 7 * week));
  from.setUTCDate(from.getUTCDate() + ((weekday + 8 - from.getUTCDay()) % 7));
  return from;
}

const monthly = dating.querySelector("[data-monthly]");
monthly.hidden = false;
monthly.querySelector("button").addEventListener("click", () => {
  const [week, weekday] = [...monthly.querySelectorAll("select")].map((select) => select.selectedIndex);
  const start = inputsOf(dateRows)[1].valueAsDate ?? new Date();
  [...dateRows.children].forEach((row, index) => {
    const [, first, last] = inputsOf(row);
    first.value = last.value = isoDay(dayOfMonth(start.getUTCFullYear(), start.getUTCMonth() + index, week, weekday));
  });
  rowsAreOwn = true;
  update();
});
