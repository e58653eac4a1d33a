// A map's axes, and its zoom and pan by wheel, drag, pinch, keyboard and buttons.
// Positions are in the drawing units of replay.py, or in px from the corner between the axes.
// All sizes are chosen for legibility.
"use strict";

const GUTTER = { right: 14, top: 6, bottom: 36 }; // [px]; the left one depends on the ticks
const DIGIT_WIDTH = 7.5; // [px]
const TICK_SPACING = 56; // [px], at least
const MAX_PX_PER_METRE = 2000; // beyond this, the rounding of positions would show
const ZOOM_STEP = 1.5; // of a button or a key
const PAN_STEP = 60; // [px] of a key
const WHEEL_DOUBLING = 300; // [px] of scrolling that double the scale
const WHEEL_UNITS = [1, 30, 300]; // [px] in a wheel event's pixel, line and page
const SCROLL_PAUSE = 400; // [ms]; until then, a wheel that was scrolling the page goes on doing so
const CLICK_SLACK = 4; // [px]; a pointer that moves less than this clicks, and does not drag

let pageScrolledAt = -Infinity;
addEventListener("wheel", (event) => {
  const passing = event.timeStamp < pageScrolledAt + SCROLL_PAUSE;
  if (passing || !event.target.closest?.(".map")) pageScrolledAt = event.timeStamp;
});

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function add(parent, tag, attributes = {}) {
  return parent.appendChild(set(document.createElementNS(parent.namespaceURI, tag), attributes));
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// Returns [value, label] for round values from low to high, at least minStep apart.
function roundTicks(low, high, minStep) {
  const power = 10 ** Math.floor(Math.log10(minStep));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= minStep);
  const decimals = clamp(-Math.floor(Math.log10(step) + 1e-9), 0, 9);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) =>
    (first + index) * step).map((value) => [value, value.toFixed(decimals)]);
}

// `world` takes drawing units and scales with the map. `overlay` takes px, for marks that keep
// their size; `onDraw` places them, and is called whenever the view changes.
class Viewport {
  onDraw = () => {};
  onClick = () => {};
  onPan = () => {};

  constructor(figure, data) {
    this.data = data;
    this.svg = figure.querySelector("svg");
    this.area = add(this.svg, "svg", { class: "area" });
    add(this.area, "rect", { class: "outside", width: "100%", height: "100%" });
    this.world = add(this.area, "g", { class: "world" });
    this.overlay = add(this.area, "g");
    this.axes = add(this.svg, "g", { class: "axes" });
    const [x, y] = data.origin;
    const ends = [x, x + data.size[0] / data.perMetre, y, y - data.size[1] / data.perMetre];
    const digits = Math.max(...ends.map((end) => end.toFixed(2).length));
    this.labelWidth = digits * DIGIT_WIDTH;
    this.left = Math.round(this.labelWidth) + 20;
    this.floor = [0, 0, ...data.size];
    this.fitted = data.fleet; // the box that fills the view, until the reader moves it
    this.actions = {
      in: () => this.zoom(ZOOM_STEP),
      out: () => this.zoom(1 / ZOOM_STEP),
      fleet: () => this.fit(data.fleet),
      floor: () => this.fit(this.floor),
    };
    for (const button of figure.querySelectorAll("[data-view]")) {
      button.addEventListener("click", this.actions[button.dataset.view]);
    }
    this.listenToKeys();
    this.listenToWheel();
    this.listenToPointers();
    this.resize();
    new ResizeObserver(() => this.resize()).observe(figure);
  }

  resize() {
    const { width, height } = this.svg.getBoundingClientRect();
    set(this.svg, { viewBox: `0 0 ${width || 1} ${height || 1}` }); // lets it scale in print
    this.width = Math.max(width - this.left - GUTTER.right, 1);
    this.height = Math.max(height - GUTTER.top - GUTTER.bottom, 1);
    set(this.area, { x: this.left, y: GUTTER.top, width: this.width, height: this.height });
    this.draw();
  }

  scaleOf([, , width, height]) {
    return Math.min(this.width / width, this.height / height);
  }

  get minScale() { return this.scaleOf(this.floor); }
  get maxScale() { return Math.max(MAX_PX_PER_METRE / this.data.perMetre, 4 * this.minScale); }

  toScreen(x, y) {
    return [(x - this.x) * this.scale + this.width / 2, (y - this.y) * this.scale + this.height / 2];
  }

  holds([x, y], margin = 0) {
    return x >= margin && x <= this.width - margin && y >= margin && y <= this.height - margin;
  }

  // Shows a box [x, y, width, height].
  fit(box) {
    this.fitted = box;
    this.onPan();
    this.draw();
  }

  moveTo(x, y, scale = this.scale) {
    Object.assign(this, { x, y, scale, fitted: null });
    this.draw();
  }

  pan(dx, dy) {
    this.onPan();
    this.moveTo(this.x - dx / this.scale, this.y - dy / this.scale);
  }

  // Zooms about a point [px], which stays where it is.
  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const scale = clamp(this.scale * factor, this.minScale, this.maxScale);
    const shift = 1 / this.scale - 1 / scale;
    this.moveTo(this.x + (x - this.width / 2) * shift, this.y + (y - this.height / 2) * shift, scale);
  }

  draw() {
    if (this.fitted) {
      const [x, y, width, height] = this.fitted;
      Object.assign(this, { x: x + width / 2, y: y + height / 2, scale: this.scaleOf(this.fitted) });
    }
    this.scale = clamp(this.scale, this.minScale, this.maxScale);
    const whole = this.scale <= this.minScale * (1 + 1e-9);
    const [width, height] = this.data.size;
    this.x = whole ? width / 2 : clamp(this.x, 0, width);
    this.y = whole ? height / 2 : clamp(this.y, 0, height);
    // With the whole floor in view there is nothing to pan, so a finger scrolls the page.
    this.svg.classList.toggle("whole", whole);
    set(this.world, { transform: `translate(${this.toScreen(0, 0)}) scale(${this.scale})` });
    this.drawAxes();
    this.onDraw();
  }

  drawAxes() {
    const { axes, left, width, height, data } = this;
    const bottom = GUTTER.top + height;
    const perMetre = this.scale * data.perMetre;
    const [x, y] = [data.origin[0] + this.x / data.perMetre, data.origin[1] - this.y / data.perMetre];
    const step = Math.max(TICK_SPACING, this.labelWidth + 2 * DIGIT_WIDTH) / perMetre;
    const around = (middle, span) =>
      roundTicks(middle - span / 2 / perMetre, middle + span / 2 / perMetre, step);
    const write = (text, attributes) => (add(axes, "text", attributes).textContent = text);
    let marks = `M${left} ${GUTTER.top}h${width}v${height}h${-width}Z`;
    axes.replaceChildren();
    for (const [value, label] of around(x, width)) {
      const at = left + width / 2 + (value - x) * perMetre;
      if (at + label.length * DIGIT_WIDTH / 2 > left + width + GUTTER.right) continue;
      marks += `M${at} ${bottom}v4`;
      write(label, { class: "x", x: at, y: bottom + 17 });
    }
    for (const [value, label] of around(y, height)) {
      const at = GUTTER.top + height / 2 - (value - y) * perMetre;
      marks += `M${left} ${at}h-4`;
      write(label, { class: "y", x: left - 6, y: at, dy: 4 });
    }
    add(axes, "path", { d: marks });
    write("x [m]", { x: left + width / 2, y: bottom + GUTTER.bottom - 4 });
    write("y [m]", { x: -GUTTER.top - height / 2, y: 11, transform: "rotate(-90)" });
  }

  pointOf(event) {
    const { left, top } = this.svg.getBoundingClientRect();
    return [event.clientX - left - this.left, event.clientY - top - GUTTER.top];
  }

  listenToKeys() {
    const keys = {
      "+": this.actions.in,
      "=": this.actions.in,
      "-": this.actions.out,
      Home: this.actions.fleet,
      0: this.actions.floor,
      ArrowLeft: () => this.pan(PAN_STEP, 0),
      ArrowRight: () => this.pan(-PAN_STEP, 0),
      ArrowUp: () => this.pan(0, PAN_STEP),
      ArrowDown: () => this.pan(0, -PAN_STEP),
    };
    this.svg.addEventListener("keydown", (event) => {
      if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      event.preventDefault();
      keys[event.key]();
    });
  }

  listenToWheel() {
    this.svg.addEventListener("wheel", (event) => {
      // A wheel that can zoom out no further scrolls the page. A touchpad's pinch sets ctrlKey.
      const spent = event.deltaY > 0 && this.svg.classList.contains("whole");
      const scrolls = !event.ctrlKey && (spent || event.timeStamp < pageScrolledAt + SCROLL_PAUSE);
      if (scrolls || !event.deltaY || !this.holds(this.pointOf(event))) return;
      event.preventDefault();
      const scrolled = event.deltaY * WHEEL_UNITS[event.deltaMode];
      this.zoom(2 ** clamp(-scrolled / WHEEL_DOUBLING, -1, 1), this.pointOf(event));
    }, { passive: false });
  }

  listenToPointers() {
    const { svg } = this;
    const pointers = new Map();
    let dragged = 0;
    // Returns the middle of the first two pointers, and the distance between them.
    const grip = () => {
      const [a, b = a] = pointers.values();
      return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, Math.hypot(a[0] - b[0], a[1] - b[1])];
    };
    svg.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      dragged = pointers.size ? Infinity : 0;
      pointers.set(event.pointerId, this.pointOf(event));
      svg.setPointerCapture(event.pointerId);
    });
    svg.addEventListener("pointermove", (event) => {
      if (!pointers.has(event.pointerId)) return;
      const [x0, y0, apartBefore] = grip();
      pointers.set(event.pointerId, this.pointOf(event));
      const [x1, y1, apart] = grip();
      dragged += Math.hypot(x1 - x0, y1 - y0);
      if (dragged < CLICK_SLACK) return;
      if (apart && apartBefore) this.zoom(apart / apartBefore, [x0, y0]);
      this.pan(x1 - x0, y1 - y0);
    });
    svg.addEventListener("pointerup", (event) => {
      const clicked = pointers.delete(event.pointerId) && dragged < CLICK_SLACK;
      if (clicked) this.onClick(this.pointOf(event));
    });
    svg.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
    svg.addEventListener("touchmove", (event) => {
      if (event.touches.length > 1 && event.cancelable) event.preventDefault();
    }, { passive: false });
  }
}
