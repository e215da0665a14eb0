// Draws each <figure> from the JSON inside it. The look that all charts share is set here.
(() => {
  const mmol = document.getElementById("mmol-l");
  const touch = matchMedia("(pointer: coarse)").matches;
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1b2430" };
  const axis = { gridcolor: "#e8ecf0", linecolor: "#aab2bc", zeroline: false };
  const config = { displayModeBar: false, displaylogo: false, showTips: false, doubleClick: false, responsive: true };
  const plotOf = (figure) => figure.querySelector(".plot");

  function toMmol(spec) {
    const convert = (value) => (value === null ? null : value / mmol.dataset.factor);
    const { shapes, annotations, yaxis } = spec.layout;
    for (const trace of spec.data) if (!trace.yaxis) trace.y = trace.y.map(convert);
    for (const item of [...shapes, ...annotations]) {
      if (item.yref !== "y") continue;
      for (const key of ["y", "y0", "y1"]) if (key in item) item[key] = convert(item[key]);
    }
    const options = yaxis.autorangeoptions;
    if (options) options.include = options.include.map(convert);
    spec.unit = "mmol/L";
  }

  // Only the browser knows how wide a label is: move it inside, and hide it if it covers another.
  function tidyLabels(plot) {
    const frame = plot.getBoundingClientRect();
    const placed = [];
    for (const label of plot.querySelectorAll(".annotation")) {
      label.style.transform = "";
      const { left, right } = label.getBoundingClientRect();
      const shift = Math.max(frame.left - left, Math.min(0, frame.right - right));
      label.style.transform = `translateX(${shift}px)`;
      const box = label.getBoundingClientRect();
      const covers = (other) =>
        box.left < other.right && other.left < box.right && box.top < other.bottom && other.top < box.bottom;
      const hidden = placed.some(covers);
      label.style.visibility = hidden ? "hidden" : "";
      if (!hidden) placed.push(box);
    }
  }

  function spellOut({ from, steps_s }) {
    let ms = Date.parse(`${from}Z`);
    return [0, ...steps_s].map((step) => new Date((ms += 1000 * step)).toISOString().slice(0, 19));
  }

  function draw(figure) {
    const plot = plotOf(figure);
    const spec = JSON.parse(figure.querySelector("script").textContent);
    if (spec.unit === "mg/dL" && mmol.checked) toMmol(spec);
    const { data, layout, unit } = spec;
    for (const trace of data) if (trace.x?.steps_s) trace.x = spellOut(trace.x);
    const decimals = { "mg/dL": 0, "mmol/L": 1 }[unit] ?? 2;
    for (const trace of data) if (!trace.hoverinfo) trace.hovertemplate ??= `%{y:.${decimals}f} ${unit}`;
    for (const button of figure.querySelectorAll("[data-trace]")) {
      data[button.dataset.trace].visible = button.getAttribute("aria-pressed") === "true";
    }
    const x = layout.xaxis;
    // Fixed margins keep the time axes of stacked charts in line.
    const margin = { l: 54, r: 20, t: 6, b: x.visible === false ? 0 : x.title ? 64 : 42 };
    const height = Number(plot.dataset.height) + margin.t + margin.b;
    plot.style.height = `${height}px`;
    const shared = {
      font, margin, height, showlegend: false, hovermode: "x unified",
      dragmode: touch ? false : "zoom", // a finger must scroll the page
      hoverlabel: { font, bgcolor: "white", bordercolor: "#aab2bc", namelength: -1 },
    };
    const xaxis = { ...axis, showline: true, ticks: "outside", tickcolor: axis.linecolor, tickangle: 0, spikethickness: 1, ...x };
    const yaxis = { ...axis, fixedrange: true, title: { text: unit }, ...layout.yaxis };
    if (plot.layout) xaxis.range = [...plot.layout.xaxis.range]; // a zoom outlives a redraw
    return Plotly.react(plot, data, { ...shared, ...layout, xaxis, yaxis }, config);
  }

  function follow(figure) {
    const range = plotOf(figure).layout.xaxis.range;
    for (const other of figure.closest(".linked")?.querySelectorAll(".plot") ?? []) {
      if (String(other.layout.xaxis.range) !== String(range)) {
        Plotly.relayout(other, { "xaxis.range": [...range] });
      }
    }
  }

  // Plotly's own labels neither wrap nor fit in a low chart, and would read words as tags.
  function showTips(figure) {
    const plot = plotOf(figure);
    const tip = figure.querySelector(".tip");
    const tips = JSON.parse(plot.dataset.tips);
    plot.on("plotly_unhover", () => (tip.hidden = true));
    plot.on("plotly_hover", ({ points: [{ curveNumber, pointNumber, data, bbox }] }) => {
      const words = tips[curveNumber];
      // A bar has several points, and one tip.
      tip.textContent = words[Math.floor((pointNumber * words.length) / data.x.length)];
      tip.hidden = false;
      tip.style.left = "0";
      const room = figure.clientWidth - tip.offsetWidth;
      tip.style.left = `${Math.max(0, Math.min(room, bbox.x0 - tip.offsetWidth / 2))}px`;
      tip.style.top = `${bbox.y1 + 10}px`;
    });
  }

  const figures = [...document.querySelectorAll("figure")];
  for (const figure of figures) {
    const plot = plotOf(figure);
    draw(figure).then(() => {
      tidyLabels(plot);
      plot.on("plotly_afterplot", () => tidyLabels(plot));
      if (plot.dataset.tips) showTips(figure);
      const whole = [...plot.layout.xaxis.range];
      plot.on("plotly_doubleclick", () => Plotly.relayout(plot, { "xaxis.range": [...whole] }));
      plot.on("plotly_relayout", () => follow(figure));
    });
    for (const button of figure.querySelectorAll("[data-trace]")) {
      button.addEventListener("click", () => {
        button.setAttribute("aria-pressed", button.getAttribute("aria-pressed") === "false");
        draw(figure);
      });
    }
  }
  document.querySelector(".units").addEventListener("change", () => figures.forEach(draw));
})();
