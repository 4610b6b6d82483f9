// Sends forms without leaving the page, so that a refusal appears beside its field and loses nothing.
"use strict";

const permlabForms = (() => {
  const UNREACHABLE = "The service did not answer. Nothing you entered is lost: try again.";

  // Never throws: a failure comes back as a problem.
  async function ask(url, body) {
    try {
      const response = await fetch(url, { method: body ? "POST" : "GET", body, headers: { Accept: "application/json" } });
      if (response.status === 401) return { problem: { detail: "You are signed out. Sign in in another tab, then try again." } };
      const answer = await response.json();
      return response.ok || answer.problem ? answer : { problem: answer };
    } catch {
      return { problem: { detail: UNREACHABLE } };
    }
  }

  function clearProblem(form) {
    form.querySelector(".error")?.remove();
    for (const control of form.querySelectorAll("[aria-invalid]")) {
      control.removeAttribute("aria-invalid");
      control.removeAttribute("aria-errormessage");
    }
  }

  // The place for "model.gamma.0" is that of model.gamma, or else the first in model, or else the form's own.
  function placeOf(form, field) {
    const places = [...form.querySelectorAll("[data-field]")];
    const placeWith = (test) => places.find((place) => place.dataset.field.split(" ").some(test));
    for (const path = field ? field.split(".") : []; path.length; path.pop()) {
      const wanted = path.join(".");
      const place = placeWith((name) => name === wanted) ?? placeWith((name) => name.startsWith(`${wanted}.`));
      if (place) return place;
    }
    return placeWith((name) => name === "") ?? form;
  }

  function showProblem(form, { detail, field }) {
    clearProblem(form);
    const place = placeOf(form, field);
    const message = Object.assign(document.createElement("p"), { className: "error", textContent: detail });
    message.id = `${form.id}-error`;
    message.setAttribute("role", "alert");
    place.append(message);
    for (let outer = place; outer !== form; outer = outer.parentElement) {
      outer.hidden = false;
      if (outer.matches("details")) outer.open = true;
    }
    const control = place.querySelector("input:not([type=radio], [type=hidden]), select, textarea");
    control?.setAttribute("aria-invalid", "true");
    control?.setAttribute("aria-errormessage", message.id);
    return { message, control };
  }

  function filledIn(form) {
    return new URLSearchParams([...new FormData(form)].filter(([, value]) => value !== ""));
  }

  async function submit(form, button) {
    const label = button.textContent;
    form.ariaBusy = "true";
    button.textContent = button.dataset.busy ?? label;
    const answer = await ask(form.action, form.enctype === "multipart/form-data" ? new FormData(form) : filledIn(form));
    if (answer.location) {
      const carried = document.getElementById(form.dataset.carries);
      addEventListener("pageshow", () => release(form, button, label), { once: true });
      location.assign(answer.location + (carried ? `?${filledIn(carried)}` : ""));
      return;
    }
    release(form, button, label);
    const { message, control } = showProblem(form, answer.problem);
    control?.focus({ preventScroll: true });
    message.scrollIntoView({ block: "center" });
  }

  function release(form, button, label) {
    form.ariaBusy = null;
    button.textContent = label;
  }

  function showLocalTimes(root) {
    for (const time of root.querySelectorAll("time")) {
      time.textContent = new Date(time.dateTime).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
    }
  }

  document.addEventListener("submit", (event) => {
    event.preventDefault();
    if (!event.target.ariaBusy) submit(event.target, event.submitter);
  });

  for (const zone of document.querySelectorAll(".drop")) {
    const input = zone.querySelector("input");
    zone.addEventListener("dragover", (event) => {
      event.preventDefault();
      zone.classList.add("over");
    });
    zone.addEventListener("dragleave", () => zone.classList.remove("over"));
    zone.addEventListener("drop", (event) => {
      event.preventDefault();
      zone.classList.remove("over");
      input.files = event.dataTransfer.files;
    });
  }

  showLocalTimes(document);
  return { ask, placeOf, clearProblem, showProblem, filledIn, showLocalTimes };
})();
