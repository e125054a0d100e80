// Draws a panel at a time, those in sight first, so that a long page answers at once.
(() => {
  const figures = JSON.parse(document.getElementById("figures").textContent);
  const waiting = new Map();
  document.querySelectorAll(".panels").forEach((panels, chart) =>
    panels.querySelectorAll(".plot").forEach((plot, panel) => waiting.set(plot, [figures[chart], panel])));
  const plots = new Map(waiting);

  const trace = (figure, series) => {
    const largest = series.y.reduce((most, y) => Math.max(most, Math.abs(y)), 0);
    const hovertemplate = `%{y:${largest >= 1000 ? ",.0f" : ",.4~r"}}`;
    const common = { name: series.name, x: figure.x, y: series.y, hovertemplate };
    if (series.role === "bar") return { ...common, type: "bar", marker: { color: series.color } };
    // A value with no neighbor makes no line, so it gets a dot.
    const alone = (k) => series.y[k - 1] == null && series.y[k + 1] == null;
    const dotted = series.role === "step" || series.y.some((y, k) => y !== null && alone(k));
    const dash = series.dashed ? "5px,3px" : "solid";
    return {
      ...common,
      type: "scatter",
      mode: dotted ? "lines+markers" : "lines",
      marker: { size: 5 },
      line: { color: series.color, width: 1.7, dash, shape: series.role === "step" ? "hv" : "linear" },
    };
  };

  const axisAcross = (figure, width) => {
    if (figure.continuous) return { title: { text: figure.across, standoff: 4 }, zeroline: false };
    const room = Math.max(1, Math.floor((width - 50) / (6.5 * figure.longest + 14)));
    const step = Math.ceil(figure.x.length / room);
    // Every one of a few labels is shown, at an angle if need be.
    if (step > 1 && figure.x.length <= 8) return { type: "category", dtick: 1 };
    const dtick = [1, 2, 3, 6, 12].find((each) => each >= step) ?? step;
    return { type: "category", tickangle: 0, dtick, range: [-0.5, figure.x.length - 0.5] };
  };

  // Left alone, a flat line would get ticks that differ only in their last digit.
  const axisUp = (panel) => {
    const values = panel.flatMap((series) => series.y).filter((y) => y !== null);
    const flat = values[0] && values.every((y) => Math.abs(y / values[0] - 1) < 1e-9);
    const room = Math.abs(values[0]) / 20;
    return flat && panel.every((series) => series.role !== "bar") ? { range: [values[0] - room, values[0] + room] } : {};
  };

  // Two panels that are to be compared get the range that holds both.
  const sharedAxis = (figure, panel) => {
    const ends = [figure.panels[panel], figure.panels[panel ^ 1] ?? []].flatMap((all) => {
      const bars = all.filter((series) => series.role === "bar");
      const stack = (pick) => figure.x.map((_, k) => bars.reduce((sum, bar) => sum + pick(bar.y[k] ?? 0, 0), 0));
      return [...stack(Math.max), ...stack(Math.min), ...all.flatMap((series) => series.y)];
    });
    const [low, high] = [Math.min, Math.max].map((pick) => ends.reduce((end, y) => pick(end, y ?? 0), 0));
    return low < high ? { range: [1.05 * low, 1.05 * high] } : {};
  };

  const shade = (k) => (
    { type: "rect", x0: k - 0.5, x1: k + 0.5, y0: 0, y1: 1, yref: "paper", layer: "below", fillcolor: "#fbe4df", line: { width: 0 } });

  const draw = (plot) => {
    if (!waiting.has(plot)) return;
    const [figure, panel] = waiting.get(plot);
    waiting.delete(plot);
    const { clientWidth: width, clientHeight: height } = plot;
    const axis = { fixedrange: true, automargin: true, gridcolor: "#e9edf1", zerolinecolor: "#b9c1cb" };
    const layout = {
      width,
      height,
      margin: { l: 44, r: 12, t: 6, b: 22 },
      font: { family: getComputedStyle(plot).fontFamily, size: 11, color: "#5f6b7a" },
      showlegend: false,
      barmode: "relative",
      bargap: 0.25,
      hovermode: "x unified",
      hoverlabel: { namelength: -1, bordercolor: "#b9c1cb", font: { color: "#1c2633" } },
      xaxis: { ...axis, showgrid: false, ticklabelstandoff: 4, spikethickness: 1, ...axisAcross(figure, width) },
      yaxis: { ...axis, nticks: 5, ...(figure.paired ? sharedAxis(figure, panel) : axisUp(figure.panels[panel])) },
      shapes: figure.marked[panel].map(shade),
    };
    const traces = figure.panels[panel].map((series) => trace(figure, series));
    Plotly.react(plot, traces, layout, { displayModeBar: false });
    for (const svg of plot.querySelectorAll(".main-svg")) svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  };

  const inSight = (plot) => {
    const box = plot.getBoundingClientRect();
    return box.bottom > 0 && box.top < innerHeight;
  };
  const drawNext = () => {
    const left = [...waiting.keys()];
    document.body.dataset.charts = left.length ? "drawing" : "drawn";
    if (!left.length) return;
    draw(left.find(inSight) ?? left[0]);
    setTimeout(drawNext);
  };

  let drawnAt = innerWidth;
  let pause;
  const redraw = () => {
    if (innerWidth === drawnAt || innerWidth < 200 || matchMedia("print").matches) return;
    drawnAt = innerWidth;
    plots.forEach((what, plot) => waiting.set(plot, what));
    if (document.body.dataset.charts === "drawn") drawNext();
  };
  addEventListener("resize", () => {
    clearTimeout(pause);
    pause = setTimeout(redraw, 300);
  });
  addEventListener("beforeprint", () => [...waiting.keys()].forEach(draw));
  drawNext();
})();
