// Draws each element that holds a figure in `data-plot`, and again when that or its width changes.
// Figures in view go first, and the browser paints between figures, so a long page shows its top at once.
(() => {
  "use strict";
  const drawn = new Map(); // element to what was last drawn in it
  const NARROW_PIXELS = 440;
  const MANY_LABELS = 8;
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
    const sized = fitted(data, layout, width);
    place.toggleAttribute("data-scrolls", sized.width > width);
    Plotly.react(place, data, sized, config).then(() => place.setAttribute("aria-busy", "false"));
    if (!before) {
      place.on("plotly_click", ({ points }) => {
        place.dispatchEvent(new CustomEvent("point", { bubbles: true, detail: points[0] }));
      });
    }
  }

  // On a phone, the text is smaller, the axes have fewer labels, the legend has more rows, and a diagram or map scrolls.
  function fitted(data, layout, width) {
    if (width >= NARROW_PIXELS) return { ...layout, width };
    if (layout.meta?.leastWidth) return { ...layout, width: layout.meta.leastWidth };
    if (!layout.xaxis) return { ...layout, width };
    const { margin, font, xaxis, annotations } = layout;
    const keys = layout.showlegend === false ? 0 : data.filter((trace) => trace.showlegend !== false).length;
    const hasLabels = data.some((trace) => trace.mode === "text");
    const ticks = typeof xaxis.dtick === "number" && !xaxis.tickvals ? { dtick: 2 * xaxis.dtick } : { tickangle: "auto" };
    // Many labels stand on end, where a second line would run into the next label.
    if (xaxis.ticktext?.length > MANY_LABELS) ticks.ticktext = xaxis.ticktext.map((label) => label.split("<br>")[0]);
    return {
      ...layout,
      width,
      height: layout.height + 12 * keys,
      font: { ...font, size: 10 },
      xaxis: { ...xaxis, ...ticks },
      margin: { ...margin, l: 20, r: hasLabels ? 36 : Math.min(margin.r, 64), b: annotations ? 72 : margin.b },
      annotations: annotations?.map((note) => (note.yref === "paper" ? { ...note, yshift: -56 } : note)),
    };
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
