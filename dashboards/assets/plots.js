// Draws each element that holds a figure in `data-plot`, and again when that or its width changes.
// Figures in view go first, and the browser paints between figures, so a long page shows its top at once.
(() => {
  "use strict";
  const drawn = new Map(); // element to what was last drawn in it
  let isDue = false;

  function schedule() {
    if (isDue) return;
    isDue = true;
    document.hidden ? setTimeout(drawNext) : requestAnimationFrame(() => setTimeout(drawNext));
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
    if (stale.length > 1) schedule();
    if (stale.length) draw(stale.find(isInView) ?? stale[0]);
  }

  function isInView(place) {
    const { top, bottom } = place.getBoundingClientRect();
    return bottom > 0 && top < innerHeight;
  }

  function draw(place) {
    const [before, source, width] = [drawn.get(place), place.dataset.plot, place.clientWidth];
    const { data, layout, config } = JSON.parse(source);
    const rest = JSON.stringify([data, { ...layout, shapes: layout.shapes?.length }]);
    drawn.set(place, { source, width, rest });
    const isOnlyMarked = before?.rest === rest && before.width === width && layout.shapes?.length === 1;
    const moves = ["x0", "x1", "y0", "y1"].map((edge) => [`shapes[0].${edge}`, layout.shapes?.[0]?.[edge]]);
    const done = isOnlyMarked // the frame around the chosen day or hour moves, and nothing else need be drawn
      ? Plotly.relayout(place, Object.fromEntries(moves))
      : Plotly.react(place, data, { ...layout, width }, config);
    done.then(() => place.setAttribute("aria-busy", "false"));
    if (!before) {
      place.on("plotly_click", ({ points }) => {
        place.dispatchEvent(new CustomEvent("point", { bubbles: true, detail: points[0] }));
      });
    }
  }

  new MutationObserver((changes) => {
    for (const { type, target } of changes) if (type === "attributes") target.setAttribute("aria-busy", "true");
    if (changes.some(({ type, target }) => type === "attributes" || !target.closest("[data-plot]"))) schedule();
  }).observe(document.body, { subtree: true, childList: true, attributeFilter: ["data-plot"] });
  document.getElementById("plotly").addEventListener("load", schedule);
  window.addEventListener("resize", schedule);
  schedule();
})();
