// Keeps the list of jobs current while any of them is unfinished.
"use strict";

setInterval(async () => {
  const shown = document.getElementById("jobs");
  if (!("live" in shown.dataset) || document.hidden) return;
  const response = await fetch(location.href).catch(() => null);
  if (!response?.ok) return;
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("jobs");
  const focused = document.activeElement.id;
  permlabForms.showLocalTimes(fresh);
  document.getElementById("jobs").replaceWith(fresh);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}, 2500);
