// The editor of rules: puts the pickers into the sentence of the chosen kind, and lets each take several values.

(() => {
  const editor = document.querySelector("#rule-editor");
  const [kinds, sentence, spare] = ["#kind", ".sentence", ".spare"].map((selector) => editor.querySelector(selector));
  const [first, last] = ["#first", "#last"].map((selector) => editor.querySelector(selector));

  // With more names than this, a picker gets a field that narrows them.
  const LONG_LIST = 40;
  const noPeriod = first.querySelector("[data-all]") ?? new Option("", "");
  noPeriod.dataset.all = "every period";

  // Adds or removes the blank option in the menu of periods. Without it, the menu starts at the first period being planned.
  function offerNoPeriod(isOffered) {
    if (isOffered === first.contains(noPeriod)) return;
    if (isOffered) {
      first.prepend(noPeriod);
      if (!first.dataset.touched) first.value = "";
    } else {
      const chosen = first.value || document.querySelector("#from_period")?.value || "1";
      noPeriod.remove();
      first.value = chosen;
    }
  }

  // Labels each picker's blank option. Its meaning depends on the kind of rule, and on whether the picker has any chips.
  // A chip is a ticked box for a value that has already been chosen.
  function labelBlanks() {
    const required = (kinds.selectedOptions[0].dataset.required ?? "").split(" ");
    for (const picker of sentence.querySelectorAll(".picker")) {
      const isNeeded = required.includes(picker.dataset.field);
      const hasChips = Boolean(picker.querySelector(".chip"));
      if (picker.contains(first)) offerNoPeriod(hasChips || !isNeeded);
      const blank = picker.querySelector("option[data-all]");
      if (blank && hasChips) blank.text = "and…";
      else if (blank) blank.text = isNeeded ? "choose…" : blank.dataset.all;
      picker.querySelector("[type=number]")?.setAttribute("placeholder", isNeeded ? "" : "any");
    }
  }

  function showKind() {
    const { form = "", meaning = "", onePeriod } = kinds.selectedOptions[0].dataset;
    spare.append(...sentence.querySelectorAll(".picker"));
    // Splitting "{person} is away in {period}" at its braces puts the field names at the odd indices.
    const parts = form.split(/[{}]/).map((part, index) => {
      if (index % 2) return spare.querySelector(`[data-field=${part}]`);
      return part.trim() && Object.assign(document.createElement("span"), { textContent: part });
    });
    sentence.replaceChildren(...parts.filter(Boolean));
    editor.querySelector(".meaning").textContent = meaning;
    editor.querySelector(".new-rule").hidden = !form;
    editor.toggleAttribute("data-one-period", onePeriod !== undefined);
    labelBlanks();
  }

  function addChip(picker, name, option) {
    if ([...picker.querySelectorAll(".chip input")].some((box) => box.value === option.value)) return;
    const chip = Object.assign(document.createElement("label"), { className: "chip" });
    const box = Object.assign(document.createElement("input"), { type: "checkbox", className: "form-check-input" });
    Object.assign(box, { name, value: option.value, checked: true });
    chip.append(box, Object.assign(document.createElement("bdi"), { textContent: option.text }));
    picker.querySelector(".choice").before(chip);
  }

  for (const button of editor.querySelectorAll(".more")) {
    button.hidden = false;
    button.addEventListener("click", () => {
      const picker = button.closest(".picker");
      const select = picker.querySelector("select");
      const end = select === first ? Math.max(first.selectedIndex, last.selectedIndex) : select.selectedIndex;
      const chosen = select.value ? [...select.options].slice(select.selectedIndex, end + 1) : [];
      for (const option of chosen) addChip(picker, select === first ? "period" : select.name, option);
      labelBlanks();
      const finder = picker.querySelector("[type=search]");
      if (finder) {
        finder.value = "";
        finder.dispatchEvent(new Event("input"));
      }
      for (const menu of picker.querySelectorAll("select")) menu.selectedIndex = 0;
      (finder ?? select).focus();
    });
  }

  const folded = (text) => text.normalize("NFKD").replace(/\p{Diacritic}/gu, "").toLowerCase().trim();

  function addFinder(select) {
    const lists = [...select.querySelectorAll("optgroup")].map((group) => [group, [...group.children]]);
    const finder = Object.assign(document.createElement("input"), { type: "search", className: "form-control" });
    Object.assign(finder, { placeholder: "Find a name", ariaLabel: `Find a name: ${select.ariaLabel}` });
    finder.addEventListener("input", () => {
      const wanted = folded(finder.value);
      const before = select.value;
      // Safari shows hidden options, so those that do not match are removed instead.
      for (const [group, options] of lists) {
        group.replaceChildren(...options.filter((option) => folded(option.text).includes(wanted)));
      }
      const matches = [...select.querySelectorAll("optgroup option")];
      // A name that is not there must not pass for "everyone".
      finder.setCustomValidity(matches.length ? "" : "No name has these letters.");
      finder.classList.toggle("is-invalid", !matches.length);
      const best = matches.find((option) => folded(option.text) === wanted) ?? matches[0];
      select.value = wanted ? best?.value ?? "" : before;
    });
    select.before(finder);
  }

  for (const select of editor.querySelectorAll("select:has(optgroup)")) if (select.length > LONG_LIST) addFinder(select);

  editor.querySelector("[name=add]").addEventListener("click", (event) => {
    if (![...sentence.querySelectorAll("[type=search]")].every((finder) => finder.reportValidity())) event.preventDefault();
  });

  editor.addEventListener("change", ({ target }) => {
    if (target === kinds) showKind();
    if (target === first) first.dataset.touched = "yes";
    const chip = target.closest(".chip");
    if (chip && !target.checked) {
      chip.closest(".picker").querySelector("select").focus();
      chip.remove();
      labelBlanks();
    }
  });
  // Enter in the editor adds its rule, and does not start planning.
  editor.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !event.target.matches("input")) return;
    event.preventDefault();
    if (event.target.type === "search") event.target.nextElementSibling.focus();
    else editor.querySelector("[name=add]").click();
  });
  showKind();
})();
