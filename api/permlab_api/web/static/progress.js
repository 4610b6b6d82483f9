// Follows an unfinished job, and loads its report when it ends.
"use strict";

(async function follow() {
  const standing = document.getElementById("standing");
  const isLive = "live" in standing.dataset;
  const now = await permlabForms.ask(`${standing.dataset.job}/progress`);
  document.getElementById("outlook").textContent = now.problem?.detail ?? now.outlook;
  if (!now.problem) {
    if (isLive && !["queued", "running"].includes(now.status)) return location.reload();
    const badge = standing.querySelector(".status");
    badge.className = `status ${now.status}`;
    badge.textContent = now.status[0].toUpperCase() + now.status.slice(1);
    standing.querySelector("progress").value = now.percent;
  }
  if (now.plot) {
    const figure = document.getElementById("growing");
    figure.hidden = false;
    document.getElementById("interim").textContent = now.interim;
    await permlabPlots.draw(figure.querySelector(".plot"), now.plot);
  }
  if (isLive) setTimeout(follow, now.problem ? 3000 : 700);
})();
