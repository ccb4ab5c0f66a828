// Updates the preview whenever a role or an option is changed. Without this script, the form's buttons do the same.

// Counts the changes, so that an answer which a later change has overtaken is dropped.
let latest = 0;

document.addEventListener("change", async (event) => {
  const control = event.target;
  const form = control.closest(".mapping") && control.form;
  if (!form) return;
  const turn = ++latest;
  form.setAttribute("aria-busy", "true");
  const response = await fetch(form.action, { method: "POST", body: new FormData(form) }).catch(() => null);
  const text = await response?.text().catch(() => "");
  const page = new DOMParser().parseFromString(text ?? "", "text/html");
  if (turn !== latest) return;
  form.removeAttribute("aria-busy");
  const fresh = page.getElementById("upload");
  // Send it as a plain form, so that the server can say what is wrong.
  if (!fresh) return form.requestSubmit();
  // The new preview must keep the focus and the scroll positions of the old one.
  const top = control.getBoundingClientRect().top;
  const focused = document.activeElement.id;
  const scrolled = [...form.querySelectorAll(".mapping .table-box")].map((box) => box.scrollLeft);
  document.getElementById("upload").replaceWith(fresh);
  document.title = page.title;
  fresh.querySelectorAll(".mapping .table-box").forEach((box, index) => { box.scrollLeft = scrolled[index] ?? 0; });
  const newControl = document.getElementById(control.id);
  newControl?.closest("details")?.setAttribute("open", "");
  document.getElementById(focused)?.focus({ preventScroll: true });
  if (newControl) scrollBy({ top: newControl.getBoundingClientRect().top - top, behavior: "instant" });
  document.getElementById("announced").textContent = fresh.querySelector(".outcome p")?.textContent ?? "";
});
