"use strict";
// Drawing a pair on canvases. A picture is a list of layers, each an image with the box that it covers.

const RED = "rgb(220 0 40)", PURPLE = "rgb(150 60 220)";
const MOST_ZOOM = 64, GRID_ZOOM = 12;

const sidesOf = pair => ["expected", "actual"].filter(side => side in pair.sizes);
const sizeOf = canvas => [canvas.clientWidth, canvas.clientHeight];

/** Decodes the layers of a pair. Nothing is decoded until it is looked at. */
async function loadPictures(pair, sources) {
  const images = new Map();
  for (const [number] of Object.values(pair.layers).flat()) {
    if (!images.has(number)) images.set(number, Object.assign(new Image(), { src: sources[number] }));
  }
  await Promise.all([...images.values()].map(image => image.decode()));
  const sizes = sidesOf(pair).map(side => pair.sizes[side]);
  const [width, height] = [0, 1].map(axis => Math.max(...sizes.map(size => size[axis])));
  return { ...pair, images, width, height };
}

function drawLayers(context, pictures, name) {
  context.save();
  context.beginPath();
  context.rect(0, 0, ...(pictures.sizes[name] ?? [pictures.width, pictures.height]));
  context.clip();
  for (const [number, ...box] of pictures.layers[name]) context.drawImage(pictures.images.get(number), ...box);
  context.restore();
}

function drawDifference(context, pictures) {
  drawLayers(context, pictures, "actual");
  if (!pictures.sizes.unaligned) drawLayers(context, pictures, "expected"); // It would cover the inserted rows.
  for (const [blend, colour] of [["saturation", "grey"], ["source-over", "rgb(255 255 255 / .7)"]]) {
    Object.assign(context, { globalCompositeOperation: blend, fillStyle: colour });
    context.fillRect(0, 0, pictures.width, pictures.height);
  }
  drawLayers(context, pictures, "marks");
}

/** The view that centres a box in a pane of this size: its zoom, and where the picture's corner then lies. */
function framing([across, down], [left, top, width, height], margin, most) {
  let zoom = Math.min(across / (width + margin), down / (height + margin), most);
  if (zoom > 2) zoom = Math.floor(zoom);
  return { zoom, x: across / 2 - (left + width / 2) * zoom, y: down / 2 - (top + height / 2) * zoom };
}

/** Clears a canvas, and returns its context with the picture's pixels as units. */
function begin(canvas, { zoom, x, y }) {
  const density = devicePixelRatio;
  canvas.width = Math.round(canvas.clientWidth * density);
  canvas.height = Math.round(canvas.clientHeight * density);
  const context = canvas.getContext("2d");
  context.setTransform(zoom * density, 0, 0, zoom * density, Math.round(x * density), Math.round(y * density));
  Object.assign(context, { imageSmoothingEnabled: zoom < 2, imageSmoothingQuality: "high" });
  return context;
}

/** The colour that a side shows at one pixel. */
function colourAt(pictures, name, x, y) {
  const context = new OffscreenCanvas(1, 1).getContext("2d");
  context.translate(-x, -y);
  drawLayers(context, pictures, name);
  const [red, green, blue, alpha] = context.getImageData(0, 0, 1, 1).data;
  return alpha ? `${red} ${green} ${blue}` : "none";
}

/** The large canvas, which pans and zooms. */
class Viewer {
  mode = "difference";
  divider = 0.5;

  constructor(canvas, onDraw) {
    Object.assign(this, { canvas, onDraw });
    const touches = new Map();
    canvas.onpointerdown = event => {
      canvas.setPointerCapture(event.pointerId);
      touches.set(event.pointerId, [event.offsetX, event.offsetY]);
    };
    canvas.onpointerup = canvas.onpointercancel = event => touches.delete(event.pointerId);
    canvas.onpointermove = event => {
      const before = touches.get(event.pointerId), now = [event.offsetX, event.offsetY];
      if (!before) return;
      const other = [...touches.values()].find(touch => touch !== before);
      const apart = ([x, y]) => Math.hypot(x - other[0], y - other[1]) || 1;
      touches.set(event.pointerId, now);
      if (other) this.zoomBy(apart(now) / apart(before), ...other);
      else this.look({ ...this.view, x: this.view.x + now[0] - before[0], y: this.view.y + now[1] - before[1] });
    };
    canvas.ondblclick = event => this.zoomBy(3, event.offsetX, event.offsetY);
    canvas.onwheel = event => {
      event.preventDefault();
      this.zoomBy(2 ** (-Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY) / 200, 0.5)), event.offsetX, event.offsetY);
    };
    new ResizeObserver(() => this.pictures && this.refresh(this.pane)).observe(canvas);
  }

  look(view, fitted = false) {
    Object.assign(this, { view, fitted });
    this.draw();
  }

  /** Side by side, the canvas has two panes that show the same view. On a phone one is above the other. */
  get pane() {
    const [across, down] = sizeOf(this.canvas);
    if (this.mode !== "both") return [across, down];
    return across >= down ? [across / 2, down] : [across, down / 2];
  }

  /** Draws again, and keeps in the middle what was in the middle of the pane `before`. */
  refresh(before) {
    const [right, down] = this.pane.map((length, axis) => (length - before[axis]) / 2);
    if (this.fitted) this.fit();
    else this.look({ ...this.view, x: this.view.x + right, y: this.view.y + down });
  }

  fit() {
    const sizes = this.mode === "both" ? Object.values(this.pictures.sizes) : [[this.pictures.width, this.pictures.height]];
    const [width, height] = [0, 1].map(axis => Math.max(...sizes.map(size => size[axis])));
    this.look(framing(this.pane, [0, 0, width, height], Math.max(width, height) / 50, 16), true);
  }

  inPane(x, y) {
    return [x % this.pane[0], y % this.pane[1]];
  }

  zoomBy(factor, ...centre) {
    const [x, y] = centre.length ? this.inPane(...centre) : this.pane.map(length => length / 2);
    const zoom = Math.min(Math.max(this.view.zoom * factor, 0.01), MOST_ZOOM), ratio = zoom / this.view.zoom;
    this.look({ zoom, x: x - (x - this.view.x) * ratio, y: y - (y - this.view.y) * ratio });
  }

  pixelAt(...place) {
    const [x, y] = this.inPane(...place);
    return [Math.floor((x - this.view.x) / this.view.zoom), Math.floor((y - this.view.y) / this.view.zoom)];
  }

  draw() {
    const context = begin(this.canvas, this.view);
    if (this.mode === "both") this.drawBoth(context);
    else this.drawPane(context, this.mode);
    this.onDraw();
  }

  drawPane(context, mode) {
    const { pictures, view } = this;
    if (mode === "difference") drawDifference(context, pictures);
    else if (mode === "slider") this.drawDivided(context);
    else drawLayers(context, pictures, mode);
    if (view.zoom >= GRID_ZOOM) this.drawGrid(context);
    if (mode === "unaligned") return; // The outlines are in the actual image's coordinates.
    this.outline(context, pictures.strips, PURPLE);
    this.outline(context, pictures.regions.map(region => region.box), RED);
  }

  /** Here the golden image is shown as it is, so that rows which were removed can be seen. */
  drawBoth(context) {
    const { view, pane } = this, second = sizeOf(this.canvas).map((length, axis) => length - pane[axis]);
    const golden = this.pictures.sizes.unaligned ? "unaligned" : "expected";
    for (const [name, title, corner] of [[golden, "expected", [0, 0]], ["actual", "actual", second]]) {
      context.save();
      context.setTransform(new DOMMatrix().scale(devicePixelRatio).translate(...corner.map(Math.round)));
      context.beginPath();
      context.rect(1, 1, pane[0] - 2, pane[1] - 2);
      context.clip();
      context.save();
      context.transform(view.zoom, 0, 0, view.zoom, Math.round(view.x), Math.round(view.y));
      this.drawPane(context, name);
      context.restore();
      Object.assign(context, { font: "13px system-ui", fillStyle: "#000a" });
      context.fillRect(0, 0, context.measureText(title).width + 12, 21);
      context.fillStyle = "white";
      context.fillText(title, 6, 15);
      context.restore();
    }
  }

  drawDivided(context) {
    const { pictures, view } = this, at = (this.divider * this.canvas.clientWidth - view.x) / view.zoom;
    drawLayers(context, pictures, "actual");
    context.save();
    context.beginPath();
    context.rect(0, 0, Math.max(at, 0), pictures.height);
    context.clip();
    context.clearRect(0, 0, pictures.width, pictures.height);
    drawLayers(context, pictures, "expected");
    context.restore();
    context.fillStyle = "#f0f";
    context.fillRect(at, 0, 1 / view.zoom, pictures.height);
  }

  drawGrid(context) {
    const { width, height } = this.pictures, line = 1 / this.view.zoom;
    const [left, top] = this.pixelAt(0, 0), [right, bottom] = this.pixelAt(...this.pane.map(length => length - 1));
    context.fillStyle = "#8884";
    for (let x = Math.max(left, 0); x <= Math.min(right, width); x++) context.fillRect(x, 0, line, height);
    for (let y = Math.max(top, 0); y <= Math.min(bottom, height); y++) context.fillRect(0, y, width, line);
  }

  /** Outlines keep their size on the screen, so that one pixel in a long page is still seen. */
  outline(context, boxes, colour) {
    const gap = 7 / this.view.zoom;
    Object.assign(context, { strokeStyle: colour, lineWidth: 2 / this.view.zoom });
    for (const [x, y, width, height] of boxes) {
      const margin = width && height ? gap : 0; // Rows or columns that were removed leave a single line.
      context.strokeRect(x - margin, y - margin, width + 2 * margin, height + 2 * margin);
    }
  }
}
