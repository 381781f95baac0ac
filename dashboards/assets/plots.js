// Draws each element that holds a figure in `data-plot`, and again when that or its width changes.
// Figures in view go first, and the browser paints between figures, so a long page shows its top at once.
(() => {
  "use strict";
  const drawn = new Map(); // element to what was last drawn in it
  const NARROW_PIXELS = 440;
  const DIAGRAM_PIXELS = 620; // the least width in which a flow diagram's labels keep apart
  let isDue = false;

  function schedule({ paintFirst = true } = {}) {
    if (isDue) return;
    isDue = true;
    paintFirst && !document.hidden ? requestAnimationFrame(() => setTimeout(drawNext)) : setTimeout(drawNext);
  }

  function drawNext() {
    isDue = false;
    if (!window.Plotly) return;
    for (const place of drawn.keys()) {
      if (!place.isConnected) {
        Plotly.purge(place);
        drawn.delete(place);
      }
    }
    const stale = [...document.querySelectorAll("[data-plot]")].filter(
      (place) => drawn.get(place)?.source !== place.dataset.plot || drawn.get(place).width !== place.clientWidth,
    );
    for (const place of stale) place.setAttribute("aria-busy", "true");
    const inView = stale.find(isInView);
    if (stale.length > 1) schedule({ paintFirst: !!inView });
    if (stale.length) draw(inView ?? stale[0]);
  }

  function isInView(place) {
    const { top, bottom } = place.getBoundingClientRect();
    return bottom > 0 && top < innerHeight;
  }

  function draw(place) {
    const [before, source, width] = [drawn.get(place), place.dataset.plot, place.clientWidth];
    const { data, layout, config } = JSON.parse(source);
    const rest = JSON.stringify([data, { ...layout, shapes: layout.shapes?.length }]);
    const frame = layout.shapes?.length === 1 && place.querySelector(".shapelayer path");
    if (frame && before.rest === rest && before.width === width) {
      drawn.set(place, { ...before, source });
      moveFrame(place, frame, before.shape, layout.shapes[0]);
      return place.setAttribute("aria-busy", "false");
    }
    drawn.set(place, { source, width, rest, shape: layout.shapes?.[0] });
    Plotly.react(place, data, fitted(data, layout, width), config).then(() => place.setAttribute("aria-busy", "false"));
    if (!before) {
      place.on("plotly_click", ({ points }) => {
        place.dispatchEvent(new CustomEvent("point", { bubbles: true, detail: points[0] }));
      });
    }
  }

  // On a phone, the text is smaller, the legend takes the whole width, the axes have fewer labels, and a diagram scrolls.
  function fitted(data, layout, width) {
    if (width >= NARROW_PIXELS) return { ...layout, width };
    if (!layout.xaxis) return { ...layout, width: layout.annotations?.length > 1 ? DIAGRAM_PIXELS : width };
    const { margin, legend, font, xaxis } = layout;
    const keys = data.filter((trace) => trace.showlegend !== false).length;
    const hasLabels = data.some((trace) => trace.mode === "text");
    const ticks = typeof xaxis.dtick === "number" ? { dtick: 2 * xaxis.dtick } : { tickangle: "auto" };
    const narrow = { ...layout, width, font: { ...font, size: 10 }, xaxis: { ...xaxis, ...ticks } };
    narrow.height += layout.showlegend === false ? 0 : 20 * Math.max(Math.ceil(keys / 2) - 1, 0);
    narrow.margin = { ...margin, l: 20, r: hasLabels ? 36 : Math.min(margin.r, 64) };
    narrow.legend = { ...legend, xref: "container", entrywidthmode: "fraction", entrywidth: 0.5 };
    narrow.annotations = layout.annotations?.map((note) => (note.yref === "paper" ? { ...note, yshift: -42 } : note));
    return narrow;
  }

  // Only the frame around the chosen day or hour has moved. Plotly would draw the whole figure again for that.
  function moveFrame(place, frame, from, to) {
    const { width, height } = frame.getBBox();
    const [bottom, top] = place.layout.yaxis.range;
    const right = (width * (to.x0 - from.x0)) / (from.x1 - from.x0);
    const up = (Math.sign(top - bottom) * height * (to.y0 - from.y0)) / (from.y1 - from.y0);
    frame.setAttribute("transform", `translate(${right} ${-up})`);
    place.layout.shapes = [to]; // for a picture that the user saves
  }

  new MutationObserver((changes) => {
    for (const { type, target } of changes) if (type === "attributes") target.setAttribute("aria-busy", "true");
    if (changes.some(({ type, target }) => type === "attributes" || !target.closest("[data-plot]"))) schedule();
  }).observe(document.body, { subtree: true, childList: true, attributeFilter: ["data-plot"] });
  document.getElementById("plotly").addEventListener("load", schedule);
  window.addEventListener("resize", schedule);
  schedule();
})();
