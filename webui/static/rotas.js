// Keeps the periods that a rule can name in step with the dates in the form for planning.

const planForm = document.querySelector("[data-periods]");
let latestRequest = 0;

planForm.addEventListener("change", async (event) => {
  if (!["periods", "start", "length", "unit"].includes(event.target.name)) return;
  const field = (name) => planForm.querySelector(`[name=${name}]`);
  if (["periods", "start", "length"].some((name) => field(name)?.validity.valid === false)) return;
  const query = new URLSearchParams({ periods: field("periods").value });
  const start = field("start")?.value ?? planForm.dataset.start;
  if (start) {
    query.set("start", start);
    query.set("length", planForm.dataset.length ?? `${field("length").value} ${field("unit").value}`);
  }
  const request = ++latestRequest;
  const response = await fetch(`${planForm.dataset.periods}?${query}`).catch(() => null);
  const periods = response?.ok && (await response.json()).periods;
  if (!periods || request !== latestRequest) return;
  for (const select of [field("first"), field("last")]) {
    const chosen = select.value;
    const blank = [...select.options].filter((option) => !option.value);
    select.replaceChildren(...blank, ...periods.map((period) => new Option(period.name, period.number)));
    select.value = Number(chosen) <= periods.length ? chosen : select.options[0].value;
  }
});
