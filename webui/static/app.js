// Conveniences for every page. Links and forms work without them.

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
  if (event.target.matches("[data-star]")) {
    event.preventDefault();
    toggleStar(event.target, event.submitter);
  }
});

async function toggleStar(form, button) {
  const starred = button.value === "true";
  const body = new URLSearchParams(new FormData(form, button));
  const response = await fetch(form.action, { method: "POST", body, headers: { Prefer: "return=minimal" } }).catch(() => null);
  if (response?.status !== 204) {
    // Send it as a plain form, so that the server can say what is wrong.
    delete form.dataset.star;
    return form.requestSubmit(button);
  }
  button.value = String(!starred);
  button.setAttribute("aria-pressed", String(starred));
  button.firstElementChild.className = starred ? "bi bi-star-fill" : "bi bi-star";
}

function addRow(list) {
  const row = list.lastElementChild.cloneNode(true);
  for (const input of row.querySelectorAll("input")) input.value = "";
  for (const select of row.querySelectorAll("select")) select.selectedIndex = 0;
  list.append(row);
  row.querySelector("input").focus();
}

document.addEventListener("click", async (event) => {
  if (event.target.closest("[data-print]")) print();
  const adder = event.target.closest("[data-add-row]");
  if (adder) addRow(document.getElementById(adder.dataset.addRow));
  const button = event.target.closest("[data-copy]");
  if (button) {
    const input = document.getElementById(button.dataset.copy);
    input.select();
    button.textContent = await copy(input.value) ? "Copied" : "Selected: now copy it";
  }
});

// Browsers offer the clipboard only over HTTPS and on loopback, and may refuse it even there.
async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch {
    return false;
  }
}

document.querySelector("[data-problems]")?.focus();

// How often a live element is fetched again. More often shows progress sooner, and loads the server more.
const REFRESH_MILLISECONDS = 1000;
// The first fetch comes sooner, since many jobs end within a moment.
const FIRST_REFRESH_MILLISECONDS = 300;

// An element with data-live="URL" is replaced by the element with the same id at that address, for as long as the
// replacement has data-live too. If the replacement has another data-stage, the whole page is out of date.
async function refresh(id) {
  const region = document.getElementById(id);
  if (!region?.dataset.live) return;
  if (!document.hidden) {
    const response = await fetch(region.dataset.live, { headers: { Accept: "text/html" } }).catch(() => null);
    if (response?.status === 404 || response?.redirected) return location.reload();
    const text = response?.ok ? await response.text().catch(() => "") : "";
    const fresh = new DOMParser().parseFromString(text, "text/html").getElementById(id);
    document.getElementById("offline").hidden = Boolean(fresh);
    if (fresh && fresh.dataset.stage !== region.dataset.stage) return location.reload();
    if (fresh) update(region, fresh);
  }
  setTimeout(refresh, REFRESH_MILLISECONDS, id);
}

// Children marked data-keep="KEY" stay while their key does, so that focus and typing in them are not lost.
function update(region, fresh) {
  region.dataset.live = fresh.dataset.live ?? "";
  const oldParts = [...region.children];
  const parts = [...fresh.children];
  parts.forEach((part, index) => {
    const old = oldParts[index];
    if (!old) {
      region.append(part);
      return;
    }
    const isUnchanged = old.dataset.keep ? old.dataset.keep === part.dataset.keep : old.isEqualNode(part);
    if (!isUnchanged) old.replaceWith(part);
  });
  for (const old of oldParts.slice(parts.length)) old.remove();
}

for (const region of document.querySelectorAll("[data-live]")) setTimeout(refresh, FIRST_REFRESH_MILLISECONDS, region.id);
