// The page: the list and its filters, the chosen pair, and the keys.

const element = id => document.getElementById(id);
const make = (tag, textContent = "") => Object.assign(document.createElement(tag), { textContent });
const data = JSON.parse(element("data").textContent);
const rows = [...element("pairs").children];
const filters = [...element("filters").children], modes = [...element("modes").children];
const ticks = rows.map(row => row.querySelector("input"));
let chosen = -1, chosenRegion = -1;

const viewer = new Viewer(element("view"), () => {
  element("zoom").value = `${Math.round(viewer.view.zoom * 100)}%`;
  for (const button of modes) button.setAttribute("aria-pressed", button.dataset.mode === viewer.mode);
});

async function choose(index) {
  const row = rows[index], pair = data.pairs[index];
  rows[chosen]?.removeAttribute("aria-current");
  [chosen, chosenRegion] = [index, -1];
  row.setAttribute("aria-current", "true");
  const list = element("pairs"), offset = row.getBoundingClientRect().top - list.getBoundingClientRect().top;
  if (offset < 0 || offset + row.offsetHeight > list.clientHeight) list.scrollTop += offset - list.clientHeight / 3;

  const pictures = pair.layers && (await loadPictures(pair, data.pictures));
  if (chosen !== index) return;
  element("title").replaceChildren(...row.firstChild.cloneNode(true).childNodes);
  element("figures").textContent = pair.lines.join(" · ");
  element("omitted").hidden = !pair.omitted;
  showFiles(pair);
  element("pictures").hidden = !pictures;
  element("pixel").value = "";
  viewer.pictures = pictures;
  if (pictures) showPictures(pictures);
}

function showFiles({ links, download }) {
  for (const anchor of element("links").children) {
    anchor.hidden = !links[anchor.dataset.side];
    anchor.href = links[anchor.dataset.side] ?? "";
  }
  const href = download?.contents ? `data:application/octet-stream;base64,${download.contents}` : links.actual;
  Object.assign(element("download"), { hidden: !download, download: download?.name, href });
  showAccepted();
}

/** The commands for the ticked images, and the chosen one's tick. */
function showAccepted() {
  const commands = data.pairs.filter((_, index) => ticks[index]?.checked).map(pair => pair.command);
  element("accepting").hidden = !commands.length;
  element("command").value = commands.join("\n");
  element("copy").textContent = `Copy the command for ${commands.length} ${commands.length === 1 ? "image" : "images"}`;
  element("accept").hidden = !ticks[chosen];
  element("accept").control.checked = ticks[chosen]?.checked;
}

async function copyCommand() {
  element("command").select();
  // The clipboard's own interface is absent on pages that are served without HTTPS.
  const copied = await navigator.clipboard?.writeText(element("command").value).then(() => true, () => false);
  element("copy").textContent = copied || document.execCommand("copy") ? "Copied" : "Copy the selected text";
}

function showPictures(pictures) {
  const sides = sidesOf(pictures), alone = sides.length === 1;
  if (alone) viewer.mode = sides[0];
  else if (element("flip").disabled) viewer.mode = "difference";
  for (const button of [...modes, element("flip")]) button.disabled = alone && button.dataset.mode !== sides[0];
  element("slider").hidden = viewer.mode !== "slider";
  element("reduced").hidden = pictures.exact;
  element("regions").replaceChildren();
  pictures.regions.forEach((region, index) => addEnlargement(pictures, region, index));
  viewer.fit();
}

// Drawing a hundred regions at once is slow, so each is drawn when it scrolls into view.
const inSight = new IntersectionObserver(entries => {
  for (const { target } of entries.filter(entry => entry.isIntersecting)) {
    inSight.unobserve(target);
    target.draw();
  }
});

function addEnlargement(pictures, region, index) {
  const button = make("button"), canvases = { expected: make("canvas"), actual: make("canvas") };
  button.append(make("span", region.text), make("small", "expected"), canvases.expected, make("small", "actual"), canvases.actual);
  button.onclick = () => showRegion(index);
  button.draw = () => {
    for (const [name, canvas] of Object.entries(canvases)) {
      drawLayers(begin(canvas, framing(sizeOf(canvas), region.box, 10, 6)), pictures, name);
    }
  };
  element("regions").append(button);
  inSight.observe(button);
}

function showRegion(index) {
  const buttons = [...element("regions").children];
  if (!buttons.length) return;
  chosenRegion = (index + buttons.length) % buttons.length;
  buttons.forEach((button, place) => button.setAttribute("aria-pressed", place === chosenRegion));
  buttons[chosenRegion].scrollIntoView({ block: "nearest", inline: "nearest" });
  viewer.look(framing(viewer.pane, viewer.pictures.regions[chosenRegion].box, 16, 16));
}

function setMode(mode) {
  if (element("flip").disabled) return;
  const before = viewer.pane;
  viewer.mode = mode;
  element("slider").hidden = mode !== "slider";
  viewer.refresh(before);
}

/** Selects the next visible row, skipping those that passed unless there are no others. */
function step(direction) {
  const shown = [...rows.keys()].filter(index => !rows[index].hidden);
  const others = shown.filter(index => rows[index].dataset.status !== "pass");
  const stops = others.length ? others : shown;
  if (direction < 0) stops.reverse();
  if (stops.length) choose(stops.find(index => (index - chosen) * direction > 0) ?? stops[0]);
}

function filter() {
  const text = element("search").value.trim().toLowerCase();
  const statuses = filters.filter(button => button.getAttribute("aria-pressed") === "true").map(button => button.dataset.status);
  for (const row of rows) {
    const named = row.querySelector(".name").textContent.toLowerCase().includes(text);
    row.hidden = !named || (statuses.length > 0 && !statuses.includes(row.dataset.status));
  }
  const first = rows.findIndex(row => !row.hidden);
  element("nothing").hidden = first >= 0;
  if (first >= 0 && rows[chosen].hidden) choose(first);
}

const anywhere = {
  j: () => step(1),
  k: () => step(-1),
  arrowright: () => step(1),
  arrowleft: () => step(-1),
  x: () => ticks[chosen]?.click(),
  "/": () => element("search").focus(),
};
const onPictures = {
  n: () => showRegion(chosenRegion + 1),
  p: () => showRegion(Math.max(chosenRegion, 0) - 1),
  f: () => setMode(viewer.mode === "expected" ? "actual" : "expected"),
  "+": () => viewer.zoomBy(2),
  "=": () => viewer.zoomBy(2),
  "-": () => viewer.zoomBy(1 / 2),
  0: () => viewer.fit(),
};
for (const button of modes) button.onclick = onPictures[button.title.toLowerCase()] = () => setMode(button.dataset.mode);
for (const [id, key] of Object.entries({ next: "j", previous: "k", flip: "f", in: "+", out: "-", fit: "0" })) {
  element(id).onclick = anywhere[key] ?? onPictures[key];
}

document.onkeydown = event => {
  const key = event.key.toLowerCase(), action = anywhere[key] ?? (viewer.pictures && onPictures[key]);
  if (event.target === element("search") || event.target === element("command")) {
    if (key === "enter" || key === "escape") event.target.blur();
  } else if (action && !(event.ctrlKey || event.metaKey || event.altKey || (event.target === element("slider") && key.startsWith("arrow")))) {
    event.preventDefault();
    action();
  }
};
for (const button of filters) {
  button.onclick = () => {
    button.setAttribute("aria-pressed", button.getAttribute("aria-pressed") !== "true");
    filter();
  };
}
for (const name of ["pointerdown", "pointermove"]) {
  element("view").addEventListener(name, event => {
    const { pictures } = viewer, [x, y] = viewer.pixelAt(event.offsetX, event.offsetY);
    const colours = sidesOf(pictures).map(side => `${side} ${colourAt(pictures, side, x, y)}`);
    const inside = x >= 0 && y >= 0 && x < pictures.width && y < pictures.height;
    element("pixel").value = inside ? `${x},${y}: ${colours.join(", ")}` : "";
  });
}
rows.forEach((row, index) => (row.firstChild.onclick = () => choose(index)));
element("pairs").onchange = showAccepted;
element("accept").control.onchange = anywhere.x;
element("copy").onclick = copyCommand;
element("search").oninput = filter;
element("slider").oninput = event => {
  viewer.divider = event.target.value / 100;
  viewer.draw();
};
if (rows.length) choose(0);
