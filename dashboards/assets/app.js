// The address is the only state. Links and controls change it, and `route` asks the server for what it names:
// a whole page through the store `view`, or just the page's changing parts through `moment`.
(() => {
  "use strict";
  const DAY_MILLISECONDS = 86400000;
  const set = (id, props) => window.dash_clientside.set_props(id, props);
  const all = (selector) => [...document.querySelectorAll(selector)];

  let shown = null; // the server's account of the page on screen; null while another is on its way
  let chosen = {}; // that page's choices, defaults included
  let turn = 0;
  let restore = null; // what to put back after the next page is drawn

  const asked = () => ({ ...Object.fromEntries(new URLSearchParams(location.search)), page: location.pathname.slice(1) });

  function href({ page, ...query }) {
    const search = new URLSearchParams(query).toString().replaceAll("%2F", "/");
    return `/${page}${search && "?"}${search}`;
  }

  function go(address) {
    if (address !== location.pathname + location.search) history.pushState(null, "", address);
    route();
  }

  const choose = (name, value) => go(href(name === "run" ? { page: asked().page, run: value } : { ...asked(), [name]: value }));

  function route() {
    const now = asked();
    const names = Object.keys({ ...now, ...shown?.address });
    if (!shown?.quick.length || names.some((name) => !shown.quick.includes(name) && now[name] !== shown.address[name])) {
      return redraw();
    }
    chosen = { ...chosen, ...now };
    set("moment", { data: { ...now, turn: ++turn } });
  }

  function redraw() {
    const now = asked();
    const isSame = now.page === chosen.page && now.run === chosen.run;
    const controls = all("[data-choice]");
    const focus = controls.includes(document.activeElement) ? controls.indexOf(document.activeElement) : null;
    restore = { top: isSame ? scrollY : 0, focus, fields: isSame ? formValues() : {}, inTabs: !!document.activeElement.closest("#tabs") };
    shown = null;
    document.body.classList.add("busy");
    set("view", { data: { ...now, turn: ++turn } });
  }

  function showChoices() {
    for (const list of all("select[data-choice]")) list.value = chosen[list.dataset.choice] ?? "";
    if (document.getElementById("dates")) set({ picker: "date" }, { date: chosen.date });
  }

  function step(name, by) {
    if (name === "date") {
      const { first, last } = document.getElementById("dates").dataset;
      const date = new Date(Date.parse(chosen.date) + by * DAY_MILLISECONDS).toISOString().slice(0, 10);
      choose(name, [first, date, last].sort()[1]);
    } else {
      const values = all(`select[data-choice=${name}] option`).map((option) => option.value);
      const value = values[values.indexOf(chosen[name]) + by];
      if (value !== undefined) choose(name, value);
    }
  }

  const formValues = () => Object.fromEntries(all("#scenario [name]").map((field) => [field.name, field.value]));

  function refill(fields) {
    for (const field of all("#scenario [name]")) {
      if (!fields[field.name]) continue;
      // React only takes note of a value that comes through the element's own setter, with an event.
      Object.getOwnPropertyDescriptor(Object.getPrototypeOf(field), "value").set.call(field, fields[field.name]);
      field.dispatchEvent(new Event("input", { bubbles: true }));
    }
  }

  const order = (what) => set("order", { data: { ...what, at: Date.now() } });
  const startJob = () => order({ ...formValues(), do: "start", plan: document.getElementById("start-job").dataset.plan });

  document.addEventListener("click", (event) => {
    const target = event.target.closest("a, button");
    if (!target || event.ctrlKey || event.metaKey || event.shiftKey) return;
    const { choice, value, step: by, of } = target.dataset;
    if (by) return step(of, Number(by));
    if (target.id === "start-job") return startJob();
    if (target.id === "cancel-job") return order({ do: "cancel" });
    const address = target.getAttribute("href");
    if (choice || (address?.startsWith("/") && !target.hasAttribute("download"))) {
      event.preventDefault();
      choice ? choose(choice, value) : go(address);
    }
  });
  document.addEventListener("change", ({ target }) => {
    if (target.matches("select[data-choice]") && target.value) choose(target.dataset.choice, target.value);
  });
  document.addEventListener("keydown", ({ key, target }) => {
    if (key === "Enter" && target.matches("#scenario input")) startJob();
  });
  document.addEventListener("point", ({ target, detail: point }) => {
    const figure = chosen.page === "dispatch" && target.id && JSON.parse(target.id).figure;
    if (figure === "calendar" && point.customdata) choose("date", point.customdata);
    const date = (figure === "day" || target.dataset.dated) && /^\d{4}-\d\d-\d\d/.exec(point.x);
    if (date) choose("date", date[0]);
    if (target.dataset.dated) scrollTo({ top: 0, behavior: "smooth" });
    const hour = figure === "day" && all("select[data-choice=hour] option").find((option) => option.text === point.x);
    if (hour) choose("hour", hour.value);
  });
  window.addEventListener("popstate", route);

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.twin = {
    start() {
      setTimeout(redraw);
    },

    shown(page) {
      if (!page || Number(page.turn) !== turn) return;
      shown = page;
      chosen = page.address;
      const { hour, ...shared } = page.address; // unless one is chosen, the map follows each day's dearest hour
      history.replaceState(null, "", href("hour" in asked() ? page.address : shared));
      document.title = page.title;
      requestAnimationFrame(() => {
        document.body.classList.remove("busy");
        scrollTo(0, restore.top);
        refill(restore.fields);
        if (restore.focus !== null) all("[data-choice]")[restore.focus]?.focus({ preventScroll: true });
        if (restore.inTabs) document.querySelector("#tabs [aria-current]").focus({ preventScroll: true });
      });
    },

    settled(answer) {
      if (!answer || !shown || Number(answer.turn) !== turn) return;
      if (!answer.chosen) return void setTimeout(redraw);
      chosen = { ...chosen, ...answer.chosen };
      showChoices();
    },

    listed(listing) {
      if (shown && listing && (listing.turn !== shown.turn || listing.mark !== shown.mark)) setTimeout(redraw);
    },

    picked([date]) {
      if (shown && date && date !== chosen.date) setTimeout(() => choose("date", date));
    },
  };
})();
