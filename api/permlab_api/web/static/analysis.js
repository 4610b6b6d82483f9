// The analysis form: searching columns, showing what applies, and the live estimate.
"use strict";

(() => {
  const { ask, placeOf, clearProblem, showProblem, filledIn } = permlabForms;
  const form = document.getElementById("analysis");
  const byId = (id) => document.getElementById(id);
  const isTicked = (entry) => entry.querySelector("input").checked;
  let wasJustSubmitted = false; // then the error on show is the submission's, which a late preview must leave

  // Runs `work` after a pause in typing, one run at a time, and again if it was called meanwhile.
  function settled(work, milliseconds) {
    let timer;
    let running = Promise.resolve();
    let latest = 0;
    return (...given) => {
      const turn = ++latest;
      const isLatest = () => turn === latest;
      clearTimeout(timer);
      timer = setTimeout(() => (running = running.then(() => isLatest() && work(isLatest, ...given))), milliseconds);
    };
  }

  function showWhatApplies() {
    const analysis = byId("field-analysis").selectedOptions[0];
    byId("purpose").textContent = analysis.dataset.purpose;
    const fields = [...form.querySelectorAll("[data-analyses]")];
    for (const field of fields) field.hidden = !field.dataset.analyses.split(" ").includes(analysis.value);
    for (const group of form.querySelectorAll(".group")) group.hidden = !group.querySelector(".field:not([hidden])");
    const changed = fields.filter((field) => !field.hidden && field.querySelector("[name]").value).length;
    Object.assign(byId("changed"), { textContent: `${changed} set`, hidden: !changed });

    const responses = [...byId("response").children];
    for (const entry of responses) {
      const classes = entry.querySelector("fieldset");
      if (classes) classes.hidden = classes.disabled = !isTicked(entry);
    }
    const isAmbiguous = responses.some((entry) => isTicked(entry) && entry.dataset.kind === "codes");
    byId("task").hidden = !isAmbiguous && !byId("field-task").value;
  }

  // Only columns of numbers can be predicted together.
  function untickRivals(ticked) {
    const rivals = [...byId("response").children].filter((entry) => entry !== ticked && isTicked(entry));
    for (const rival of rivals) {
      if ([rival, ticked].some((entry) => entry.dataset.kind === "text")) rival.querySelector("input").checked = false;
    }
  }

  const preview = settled(async (isLatest) => {
    const answer = await ask(`${form.dataset.dataset}/preview`, filledIn(form));
    if (!isLatest()) return;
    const isAboutResponse = ["columns", "columns.response"].includes(answer.problem?.field);
    const lacksResponse = isAboutResponse && ![...byId("response").children].some(isTicked);
    const hint = lacksResponse ? "Tick a response to see the run time." : "Something needs correcting first.";
    byId("time").textContent = answer.time ?? hint;
    byId("extent").textContent = answer.extent ?? (lacksResponse ? "" : answer.problem.detail);
    byId("time").parentElement.classList.toggle("refused", Boolean(answer.problem && !lacksResponse));
    for (const name of ["spec", "curl"]) byId(name).textContent = answer[name] ?? "The form is not complete yet.";
    const warnings = (answer.warnings ?? []).map((textContent) => Object.assign(document.createElement("li"), { textContent }));
    byId("warnings").replaceChildren(...warnings);
    byId("warnings").hidden = !warnings.length;
    if (!wasJustSubmitted) markProblem(lacksResponse ? null : answer.problem);
  }, 350);

  // A field that is still being filled in is not marked wrong, unless it already was.
  function markProblem(problem) {
    const place = problem?.field && placeOf(form, problem.field);
    if (place && (!place.contains(document.activeElement) || place.querySelector(".error"))) showProblem(form, problem);
    else clearProblem(form);
  }

  const findColumns = (query) => ask(`${form.dataset.dataset}/columns?${new URLSearchParams({ query })}`);

  // Ticked entries stay in the list whatever is searched for, since the list is what the form sends.
  const search = settled(async (isLatest, box) => {
    const name = box.dataset.searches;
    const found = await findColumns(box.value);
    if (!isLatest()) return;
    if (found.problem) return void (byId(`${name}-count`).textContent = found.problem.detail);
    const ticked = [...byId(name).children].filter(isTicked);
    const matches = Object.assign(document.createElement("template"), { innerHTML: found[name] }).content.children;
    const isNew = (match) => !ticked.some((entry) => entry.dataset.column === match.dataset.column);
    byId(name).replaceChildren(...ticked, ...[...matches].filter(isNew));
    const more = found.total > found.names.length ? " Search for more of a name to see others." : "";
    byId(`${name}-count`).textContent = box.value ? `Matching columns: ${found.total.toLocaleString("en")}.${more}` : more;
  }, 200);

  const suggest = settled(async (isLatest, input) => {
    const found = await findColumns(input.value);
    if (isLatest() && found.names) byId("column-names").replaceChildren(...found.names.map((name) => new Option(name, name)));
  }, 200);

  form.addEventListener("input", ({ target }) => {
    if (target.dataset.searches) return search(target);
    wasJustSubmitted = false;
    if (target.list) suggest(target);
    if (target.name === "columns.response" && target.checked) untickRivals(target.closest("li"));
    showWhatApplies();
    preview();
  });
  form.addEventListener("submit", () => (wasJustSubmitted = true));
  form.addEventListener("focusin", ({ target }) => target.list && suggest(target));
  form.addEventListener("keydown", (event) => {
    // Enter in a box that looks up columns must not start the job.
    if (event.key === "Enter" && (event.target.dataset.searches || event.target.list)) event.preventDefault();
  });
  addEventListener("pageshow", () => {
    showWhatApplies();
    preview();
  });
})();
