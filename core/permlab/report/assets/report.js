// Draws a report's plots, and works its download and copy buttons.
"use strict";

const permlabPlots = (() => {
  // Of a card's inside on A4 or Letter paper, in CSS pixels.
  const PRINTED_WIDTH = { half: 318, wide: 660 };
  const CONFIG = { displayModeBar: false, showTips: false };
  const isTouch = matchMedia("(pointer: coarse)").matches;
  const figures = [...document.querySelectorAll("[data-figure]")];
  const areaOf = (figure) => figure.querySelector(".plot");

  function draw(area, { data, layout }, width = area.clientWidth) {
    // A finger on a plot should scroll the page, not zoom.
    return Plotly.react(area, data, { ...layout, width, dragmode: isTouch ? false : "zoom" }, CONFIG);
  }

  function plotOf(figure) {
    return JSON.parse(figure.querySelector("script").textContent);
  }

  // One at a time, so that the top of the page can be read while the rest is drawn.
  async function drawAll() {
    for (const figure of figures) {
      const area = areaOf(figure);
      if (area.layout?.width !== area.clientWidth) await draw(area, plotOf(figure));
      await new Promise((resume) => setTimeout(resume));
    }
    document.documentElement.dataset.plots = "drawn";
  }

  function drawForPrint() {
    for (const figure of figures) {
      const plot = plotOf(figure);
      plot.layout.font.size = 10;
      plot.layout.height *= 0.78;
      for (const { font } of plot.layout.annotations ?? []) if (font) font.size = 9;
      draw(areaOf(figure), plot, PRINTED_WIDTH[figure.classList.contains("wide") ? "wide" : "half"]);
    }
  }

  function save(name, content, type) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([content], { type }));
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }

  // At one size whatever the screen, so that a paper's figures match.
  async function saveSvg(figure) {
    const plot = plotOf(figure);
    const size = { width: figure.classList.contains("wide") ? 900 : 540, height: plot.layout.height + 40 };
    const rows = plot.layout.yaxis;
    if (rows.fulltext) {
      rows.ticktext = rows.fulltext;
      size.width += 6 * Math.max(...rows.fulltext.map((name) => name.length));
    }
    const svg = await Plotly.toImage(plot, { format: "svg", imageDataOnly: true, ...size });
    save(`${figure.dataset.figure}.svg`, svg, "image/svg+xml");
  }

  async function copy(button) {
    const source = button.closest("[data-copyable]").querySelector("[data-copied]");
    try {
      await navigator.clipboard.writeText(source.textContent);
      button.textContent = "Copied";
    } catch {
      // Browsers withhold the clipboard from pages served over plain HTTP.
      getSelection().selectAllChildren(source);
      button.textContent = "Selected: press Ctrl+C";
    }
    setTimeout(() => (button.textContent = "Copy"), 2500);
  }

  document.addEventListener("click", ({ target }) => {
    if (target.matches("[data-save-svg]")) saveSvg(target.closest("[data-figure]"));
    if (target.matches("[data-copy]")) copy(target);
    if (target.matches("[data-save-csv]")) {
      save(target.dataset.saveCsv, JSON.parse(target.nextElementSibling.textContent), "text/csv;charset=utf-8");
    }
  });

  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(drawAll, 150);
  });
  addEventListener("beforeprint", drawForPrint);
  addEventListener("afterprint", drawAll);
  drawAll();
  return { draw };
})();
