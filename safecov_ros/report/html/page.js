// Draws each run's replay and paths from the data that replay.py puts in the page.
"use strict";

const STATUS_WORDS = ["", "degraded", "stopped"];
// Lengths are in the drawing units of replay.py. All sizes are chosen for legibility.
const MAX_NAMED = 24; // robots; a larger fleet is drawn without labels
const LETTER_WIDTH = 50;
const SCALE_BAR_HEIGHT = 190;
const STALE_CELL_DISTANCE = 80; // cells are drawn pale once a robot is this far from its key frame
const MAX_PLAY_TIME = 60; // [s]; the default speed is the slowest that plays the run in this time

function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function add(parent, tag, attributes = {}) {
  return parent.appendChild(set(document.createElementNS(parent.namespaceURI, tag), attributes));
}

function nearest(items, distanceOf) {
  let best = 0;
  items.forEach((item, index) => {
    if (distanceOf(item) < distanceOf(items[best])) best = index;
  });
  return best;
}

// Draws the floor, and returns a function that shows a key frame's density, cells and walls.
function drawFloor(svg, data) {
  const [width, height] = data.size;
  set(svg, { viewBox: `0 0 ${width} ${height + SCALE_BAR_HEIGHT}`, class: "map" });
  const density = add(svg, "image", { preserveAspectRatio: "none" });
  const [cells, outside, walls] = ["cells", "outside", "walls"].map((kind) =>
    add(svg, "path", { class: kind }));
  add(svg, "path", { class: "bar", d: `M80 ${height + 60}v40h${data.bar[0]}v-40` });
  add(svg, "text", { x: data.bar[0] + 240, y: height + 115 }).textContent = data.bar[1];
  return (key, cellClass) => {
    const [x, y, w, h] = key.box;
    const picture = data.shared[key.density];
    if (density.getAttribute("href") !== picture) set(density, { href: picture });
    set(density, { x, y, width: w, height: h });
    set(cells, { d: cellClass ? data.shared[key.cells] : "", class: cellClass });
    set(outside, { d: `M0 0H${width}V${height}H0Z${data.shared[key.walls]}` });
    set(walls, { d: data.shared[key.walls] });
  };
}

function drawPaths(svg, data) {
  drawFloor(svg, data)(data.keys[data.keys.length - 1], "");
  data.names.forEach((name, robot) => {
    const colour = data.pathColours[robot % data.pathColours.length];
    const points = data.t.map((_, frame) => [data.x[frame][robot], data.y[frame][robot]]);
    const known = points.filter((point) => !point.includes(null));
    if (!known.length) return;
    const steps = points.map((point, frame) => {
      if (point.includes(null)) return "";
      return (frame && !points[frame - 1].includes(null) ? "L" : "M") + point.join(" ");
    });
    const path = add(svg, "path", { class: "trail", stroke: colour, d: steps.join("") });
    add(path, "title").textContent = name;
    const r = Math.min(40, Math.max(data.radii[robot] / 2, 8));
    for (const [[cx, cy], fill] of [[known[0], "#fff"], [known[known.length - 1], colour]]) {
      add(svg, "circle", { cx, cy, r, fill, stroke: colour, "stroke-width": 1.8 });
    }
  });
}

// Returns the robots' labels. If a name is too wide for its disc, their common prefix is dropped.
function labelsOf({ names, radii }) {
  const stem = names[0].slice(0, names[0].lastIndexOf("_") + 1);
  const wide = names.some((name, robot) => name.length * LETTER_WIDTH > 2.4 * radii[robot]);
  const shared = names.every((name) => name.startsWith(stem) && name !== stem);
  return wide && shared ? names.map((name) => name.slice(stem.length)) : names;
}

// Draws the fleet, and returns a function that shows a frame.
function drawFleet(svg, data) {
  const showFloor = drawFloor(svg, data);
  const texts = labelsOf(data);
  const [discs, lines, labels] = [0, 1, 2].map(() => add(svg, "g"));
  const [goals, pair] = ["goals", "pair"].map((kind) => add(lines, "path", { class: kind }));
  const robots = data.names.map((name, robot) => {
    const group = add(discs, "g", { class: "robot" });
    const r = data.radii[robot];
    add(group, "title").textContent = name;
    const disc = add(group, "circle", { class: "disc", r });
    const s = Math.max(r * 0.4, 14);
    add(group, "path", { class: "body", d: `M${s} 0L${-s * 0.6} ${s * 0.55}V${-s * 0.55}Z` });
    return { group, disc, label: add(labels, "text"), drop: r < 160 ? r + 80 : s + 85 };
  });
  return (frame) => {
    const key = data.keys[nearest(data.keys, (other) => Math.abs(other.frame - frame) +
      (data.missions[other.frame] === data.missions[frame] ? 0 : data.t.length))];
    const [xs, ys] = [data.x[frame], data.y[frame]];
    const moved = xs.some((x, robot) =>
      Math.hypot(x - data.x[key.frame][robot], ys[robot] - data.y[key.frame][robot]) >
        STALE_CELL_DISTANCE);
    showFloor(key, moved ? "cells old" : "cells");
    let crosses = "";
    robots.forEach(({ group, disc, label, drop }, robot) => {
      const [x, y] = [xs[robot], ys[robot]];
      const seen = x !== null && y !== null;
      group.style.display = label.style.display = seen ? "" : "none";
      if (!seen) return;
      set(group, { transform: `translate(${x} ${y}) rotate(${data.yaw[frame][robot] ?? 0})` });
      const colour = data.colours[data.levels[frame][robot]];
      set(disc, { fill: colour, stroke: colour });
      const word = STATUS_WORDS[data.status[frame][robot]] ?? "";
      const text = texts[robot] + (word && ` (${word})`);
      set(label, { x, y: y + drop }).textContent = robots.length <= MAX_NAMED ? text : "";
      const goal = [data.goalX[frame][robot], data.goalY[frame][robot]];
      const arm = Math.min(36, Math.max(data.radii[robot] / 3, 8));
      if (!goal.includes(null)) crosses += `M${goal}m${-arm} 0h${2 * arm}m${-arm} ${-arm}v${2 * arm}`;
    });
    set(goals, { d: crosses });
    const [a, b] = data.pairs[frame] ?? [];
    set(pair, { d: a === undefined ? "" : `M${xs[a]} ${ys[a]}L${xs[b]} ${ys[b]}` });
  };
}

function start(article) {
  const find = (selector) => article.querySelector(selector);
  if (!find(".replay")) return;
  const data = JSON.parse(find(".replay script").textContent);
  const [slider, button, speed] = ["input", ".play", "select"].map(find);
  const charts = article.querySelectorAll(".chart");
  const showFleet = drawFleet(find(".replay svg"), data);
  const last = data.t.length - 1;
  let request = null;
  drawPaths(find(".paths svg"), data);

  function show(frame) {
    const t = data.t[frame];
    const [a, b, distance] = data.pairs[frame] ?? [];
    slider.value = frame;
    slider.setAttribute("aria-valuetext", `${t.toFixed(2)} s`);
    showFleet(frame);
    find("output").textContent = `${t.toFixed(2)} s` + (a === undefined ? "" :
      `: ${data.names[a]} and ${data.names[b]} are closest, at ${distance.toFixed(3)} m`);
    for (const chart of charts) {
      const [left, right, duration] = ["left", "right", "duration"].map((n) => +chart.dataset[n]);
      set(chart.querySelector(".cursor"),
        { transform: `translate(${left + (right - left) * t / duration})` });
    }
  }

  function pause() {
    cancelAnimationFrame(request);
    request = null;
    button.textContent = "Play";
  }

  function play() {
    let t = data.t[+slider.value === last ? 0 : +slider.value];
    let before = null;
    button.textContent = "Pause";
    request = requestAnimationFrame(function step(now) {
      t += (now - (before ?? now)) / 1000 * speed.value;
      before = now;
      const frame = frameAt(t);
      if (frame !== +slider.value) show(frame);
      if (t >= data.t[last]) pause();
      else request = requestAnimationFrame(step);
    });
  }

  const frameAt = (t) => nearest(data.t, (other) => Math.abs(other - t));
  const jump = (frame) => {
    pause();
    show(frame);
  };
  const speeds = [0.25, 1, 4, 16, 64, 256];
  for (const factor of speeds) speed.add(new Option(`${factor}×`, factor));
  speed.value = speeds.find((factor) => factor >= 1 && data.t[last] / factor <= MAX_PLAY_TIME) ?? 256;
  button.addEventListener("click", () => (request === null ? play() : pause()));
  slider.addEventListener("input", () => jump(+slider.value));
  find("button.worst")?.addEventListener("click", () => jump(data.worst));
  for (const link of article.querySelectorAll("td button")) {
    link.addEventListener("click", () => {
      jump(frameAt(+link.dataset.t));
      find(".replay").scrollIntoView({ block: "nearest" });
    });
  }
  for (const chart of charts) {
    chart.addEventListener("click", (event) => {
      const { left, right, duration } = chart.dataset;
      const { x } = new DOMPoint(event.clientX, 0).matrixTransform(chart.getScreenCTM().inverse());
      jump(frameAt((x - left) / (right - left) * duration));
    });
  }
  show(0);
}

document.querySelectorAll("article").forEach(start);
