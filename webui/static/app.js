// Conveniences for every page. Links and forms work without them.

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

document.addEventListener("click", async (event) => {
  if (event.target.closest("[data-print]")) print();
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
  setTimeout(refresh, 1000, id);
}

// Children marked data-keep="KEY" stay while their key does, so that focus and typing in them are not lost.
function update(region, fresh) {
  region.dataset.live = fresh.dataset.live ?? "";
  const parts = [...fresh.children];
  if (parts.length !== region.children.length) return region.replaceChildren(...parts);
  [...region.children].forEach((old, index) => {
    const kept = old.dataset.keep && old.dataset.keep === parts[index].dataset.keep;
    if (!kept && !old.isEqualNode(parts[index])) old.replaceWith(parts[index]);
  });
}

for (const region of document.querySelectorAll("[data-live]")) setTimeout(refresh, 300, region.id);
