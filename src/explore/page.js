// Shows what the server computes. The address holds the state; text is only ever set as text.

const FRAME_MS = 110;
// A request for an old state is given up once it has run this long.
const PATIENCE_MS = 350;
const LABELS = { published: "the paper's", null: "null (ours)", built: "as built", clip: "your clip" };
const DESIGN_KEYS = ["dbx", "dv", "v0", "bank", "readout", "components"];
const FILM_KEYS = [...DESIGN_KEYS, "scene", "speed"];

const $ = (id) => document.getElementById(id);
const state = new URLSearchParams(location.search);
let film = null;
let isPlaying = !state.has("frame") && !matchMedia("(prefers-reduced-motion: reduce)").matches;
let addressTimer;

const query = (keys) => new URLSearchParams([...state].filter(([key]) => keys.includes(key))).toString();
const words = (it) => (it ? [it.message, it.help ?? it.remedy].filter(Boolean).join(": ") : "");
const element = (tag, properties, ...children) => {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
};
const warnings = (list) => list.map((it) => element("p", { className: "warning" }, words(it)));

// One request at a time, so answers come in order and the newest state is always shown last.
function follower(path, keys, show) {
  let shown, busy;
  return async function refresh() {
    const wanted = query(keys);
    if (busy) {
      if (busy.wanted !== wanted) busy.timer ??= setTimeout(() => busy?.abort.abort(), PATIENCE_MS);
      return;
    }
    if (wanted === shown) return;
    busy = { wanted, abort: new AbortController() };
    try {
      const answer = await (await fetch(`${path}?${wanted}`, { signal: busy.abort.signal })).json();
      show(answer, wanted === query(keys));
      shown = wanted;
    } catch (cause) {
      if (!busy.abort.signal.aborted) {
        show({ error: { message: "kinetina does not answer", help: "start it again, and reload" } }, false);
        shown = wanted;
      }
    }
    clearTimeout(busy.timer);
    busy = null;
    refresh();
  };
}

function showControls({ name, choices, numbers }) {
  $("name").textContent = name;
  for (const [key, { value, options }] of Object.entries(choices)) {
    if (!$(key).length) $(key).append(...options.map((it) => new Option(LABELS[it] ?? it, it)));
    $(key).value = value;
  }
  for (const [key, value] of Object.entries(numbers)) {
    $(key).value = value;
    if (document.activeElement !== $(`${key}-typed`)) $(`${key}-typed`).value = value;
  }
  $("speed").disabled = $("speed-typed").disabled = choices.scene.value === "clip";
}

function showDesign(view, isNewest) {
  if (view.choices && isNewest) showControls(view);
  const { design } = view;
  $("error").textContent = words(view.error);
  $("design").classList.toggle("stale", !design);
  $("stability").textContent = design?.stability ?? "";
  if (!design) return;
  $("stability").classList.toggle("unstable", !design.stable);
  $("basis").textContent = `Simulated flow: ${design.components}. The values and curves below are the theory's.`;
  $("drawing").src = design.drawing;
  const pictures = $("charts").children;
  design.charts.forEach(([alt, src], at) => Object.assign(pictures[at] ?? $("charts").appendChild(new Image()), { alt, src }));
  [...pictures].slice(design.charts.length).forEach((it) => it.remove());
  const row = (cells, at) => element("tr", {}, ...cells.map((it) => element(at ? "td" : "th", {}, it)));
  $("values").replaceChildren(...design.values.map(row));
  $("warnings").replaceChildren(...warnings(design.warnings));
}

function showFilm(view) {
  $("film-error").textContent = view.error && !$("error").textContent ? words(view.error) : "";
  $("film").classList.toggle("stale", Boolean(view.error));
  $("film-warnings").replaceChildren(...warnings(view.warnings ?? []));
  if (view.error) return;
  film = view;
  $("film").setAttribute("viewBox", `0 0 ${film.size.join(" ")}`);
  $("frame").max = film.frames.length - 1;
  $("scale").textContent = film.scale;
  if (state.has("frame")) $("frame").value = state.get("frame");
  showFrame();
}

function showFrame() {
  const frame = film.frames[$("frame").value];
  $("picture").setAttribute("href", frame.picture);
  $("arrows").setAttribute("d", frame.arrows);
  $("caption").textContent = frame.caption;
  const [cx, cy] = cursor().map((it) => it + 0.5);
  Object.entries({ cx, cy, r: film.size[0] / 48 }).forEach(([key, value]) => $("cursor").setAttribute(key, value));
}

function showPixel({ picture, caption, error }) {
  $("pixel").classList.toggle("stale", Boolean(error));
  if (!error) Object.assign($("pixel"), { src: picture, hidden: false });
  $("pixel-caption").textContent = error ? "" : `${caption} Click the film to choose another pixel.`;
}

const followers = [
  follower("/design", FILM_KEYS, showDesign),
  follower("/flow", FILM_KEYS, showFilm),
  follower("/components", [...FILM_KEYS, "frame", "x", "y"], showPixel),
];

function change(values) {
  for (const [key, value] of Object.entries(values)) value === null ? state.delete(key) : state.set(key, value);
  // Browsers limit how often the address may change.
  addressTimer ??= setTimeout(() => {
    history.replaceState(null, "", state.size ? `?${state}` : "/");
    addressTimer = undefined;
  }, 120);
  $("play").textContent = isPlaying ? "Pause" : "Play";
  followers.forEach((refresh) => refresh());
}

const cursor = () => ["x", "y"].map((key, axis) => Number(state.get(key) ?? Math.floor(film.size[axis] / 2)) || 0);

function pause(place = cursor()) {
  isPlaying = false;
  const [x, y] = place.map((it, axis) => Math.min(Math.max(Math.floor(it), 0), film.size[axis] - 1));
  change({ x, y, frame: $("frame").value });
  showFrame();
}

$("controls").addEventListener("submit", (event) => event.preventDefault());
$("controls").addEventListener("input", ({ target: { name, value, type } }) => {
  if (value === "") return;
  if (type !== "select-one") $(type === "range" ? `${name}-typed` : name).value = value;
  // Another read-out, or the chip as built, starts from its own tuning.
  const isAnother = name === "readout" || name === "components";
  change({ ...(isAnother && { dbx: null, dv: null, v0: null }), [name]: value });
});
$("film").addEventListener("click", ({ clientX, clientY }) => {
  const { x, y } = new DOMPoint(clientX, clientY).matrixTransform($("film").getScreenCTM().inverse());
  if (film) pause([x, y]);
});
$("film").addEventListener("keydown", (event) => {
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  if (!step || !film) return;
  event.preventDefault();
  pause(cursor().map((it, axis) => it + step[axis] * (event.shiftKey ? 8 : 1)));
});
$("frame").addEventListener("input", () => film && pause());
$("play").addEventListener("click", () => {
  if (isPlaying) return film && pause();
  isPlaying = true;
  change({ frame: null });
});
for (const button of document.querySelectorAll("[data-file]")) {
  button.addEventListener("click", async () => {
    const answer = await fetch(`/${button.dataset.file}?${query(DESIGN_KEYS)}`);
    if (!answer.ok) return void ($("error").textContent = words((await answer.json()).error));
    element("a", { href: URL.createObjectURL(await answer.blob()), download: button.dataset.file }).click();
  });
}
setInterval(() => {
  if (!isPlaying || !film) return;
  $("frame").value = (Number($("frame").value) + 1) % film.frames.length;
  showFrame();
}, FRAME_MS);
change({});
