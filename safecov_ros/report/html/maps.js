// Draws the floor, the fleet, its paths and the filter's interventions in a Viewport.
// Lengths are in px unless marked, and are chosen for legibility.
"use strict";

const STATUS_WORDS = ["", "degraded", "stopped"];
const SPECK_RADIUS = 4; // a smaller safety disc is drawn as a solid dot of this radius
const READABLE_RADIUS = 14; // to reveal a robot, the map zooms in until its disc is this large
const MIN_WHEELED_RADIUS = 9; // a smaller footprint is drawn without its wheels
const END_RADIUS = 4.5; // of the marks at the ends of a path
const PEAK_RADIUS = 7;
const STALE_CELL_DISTANCE = 11; // cells are drawn pale once a robot is this far from its key frame
const CLICK_RADIUS = 16;

const dotRadius = (grade) => 2 + grade; // of an intervention

function nearest(items, distanceOf) {
  let [best, least] = [-1, Infinity];
  items.forEach((item, index) => {
    const distance = distanceOf(item, index);
    if (distance < least) [best, least] = [index, distance];
  });
  return best;
}

function nearestInSorted(values, wanted) {
  let [low, high] = [0, values.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (values[middle] <= wanted) low = middle;
    else high = middle;
  }
  return wanted - values[low] <= values[high] - wanted ? low : high;
}

const isKnown = (point) => !point.includes(null);
const pathOf = (data, robot) => data.t.map((_, n) => [data.x[n][robot], data.y[n][robot]]);

// Returns an SVG path through points, broken where one is not known.
function polyline(points) {
  return points.map((point, index) => {
    if (!isKnown(point)) return "";
    return (index && isKnown(points[index - 1]) ? "L" : "M") + point.join(" ");
  }).join("");
}

// Draws the floor, and returns a function that shows a key frame's density, cells and walls.
function drawFloor({ world }, data) {
  const [width, height] = data.size;
  add(world, "rect", { class: "floor", width, height });
  const pictures = data.keys[0].density.map(() => add(world, "image", { preserveAspectRatio: "none" }));
  const [cells, outside, walls] = ["cells", "outside", "walls"].map((kind) =>
    add(world, "path", { class: kind }));
  let shown = null;
  return (key, cellClass) => {
    set(cells, { class: cellClass });
    if (key === shown) return;
    pictures.forEach((picture, index) => {
      const [x, y, w, h] = key.box[index];
      const href = data.shared[key.density[index]];
      if (picture.getAttribute("href") !== href) set(picture, { href });
      set(picture, { x, y, width: w, height: h });
    });
    set(cells, { d: cellClass ? data.shared[key.cells] : "" });
    if (key.walls !== shown?.walls) {
      const reach = Math.max(width, height); // beyond any picture
      const around = `M${-reach} ${-reach}H${2 * reach}V${2 * reach}H${-reach}Z`;
      set(outside, { d: around + data.shared[key.walls] });
      set(walls, { d: data.shared[key.walls] });
    }
    shown = key;
  };
}

// Draws the moving peaks' tracks, and returns a function that places and returns their marks.
function drawPeaks(view, { peaks }) {
  for (const { x, y } of peaks) {
    add(view.world, "path", { class: "track", d: polyline(x.map((_, n) => [x[n], y[n]])) });
  }
  const marks = add(view.overlay, "path", { class: "peaks" });
  return (frame) => {
    const points = peaks.map(({ x, y }) => [x[frame], y[frame]]).filter(isKnown);
    const places = points.map((point) => view.toScreen(...point));
    const r = PEAK_RADIUS;
    set(marks, { d: places.map((p) => `M${p}m0 ${-r}l${r} ${r}l${-r} ${r}l${-r} ${-r}Z`).join("") });
    return places.map(([x, y]) => ({ x, y, radius: r }));
  };
}

// Draws the last floor and each robot's path, named at its end. Returns a function that places the
// marks, and keeps the names clear of any others that it is given.
function drawTrails(view, data, styleOf) {
  drawFloor(view, data)(data.keys.at(-1), "");
  const placeThings = drawSurroundingTracks(view, data);
  const ends = [];
  data.names.forEach((name, robot) => {
    const points = pathOf(data, robot);
    const known = points.filter(isKnown);
    if (!known.length) return;
    const { kind, colour, fills } = styleOf(robot);
    const path = add(view.world, "path", { class: kind, stroke: colour, d: polyline(points) });
    add(path, "title").textContent = name;
    const marks = fills.map((fill) =>
      add(view.overlay, "circle", { r: END_RADIUS, fill, stroke: colour, "stroke-width": 1.8 }));
    ends.push({ robot, marks, points: [known[0], known.at(-1)] });
  });
  const label = labeller(view, data.names);
  return (others = []) => label(others.concat(placeThings(), ends.flatMap(({ robot, marks, points }) =>
    points.map((point, end) => {
      const [x, y] = view.toScreen(...point);
      set(marks[end], { cx: x, cy: y });
      return { robot: end ? robot : undefined, x, y, radius: END_RADIUS + 1 };
    }))));
}

function drawPaths(view, data) {
  const placeEnds = drawTrails(view, data, (robot) => {
    const colour = data.pathColours[robot % data.pathColours.length];
    return { kind: "trail", colour, fills: ["#fff", colour] };
  });
  const showPeaks = drawPeaks(view, data);
  view.onDraw = () => placeEnds(showPeaks(data.t.length - 1));
  view.draw();
}

// `visit(t, robots)` is called when the reader clicks an intervention.
function drawInterventions(view, data, visit) {
  const { x, y, t, robot, grade } = data.interventions;
  const style = { kind: "trail pale", colour: "#9aa0a6", fills: ["none", "none"] }; // hides no dot
  view.onDraw = drawTrails(view, data, () => style);
  data.filterColours.forEach((stroke, shade) => {
    // A segment of zero length with round caps is a dot that keeps its size.
    const dots = new Set(x.map((_, n) => (grade[n] === shade ? `M${x[n]} ${y[n]}h0` : "")));
    const d = [...dots].join("");
    add(view.world, "path", { class: "dots", stroke, "stroke-width": 2 * dotRadius(shade), d });
  });
  view.onClick = ([clickX, clickY]) => {
    const distanceOf = (_, n) => {
      const [dotX, dotY] = view.toScreen(x[n], y[n]);
      return Math.hypot(dotX - clickX, dotY - clickY) - dotRadius(grade[n]);
    };
    const hit = nearest(x, distanceOf);
    if (distanceOf(null, hit) < CLICK_RADIUS) visit(t[hit], [robot[hit]]);
  };
  view.draw();
}

// Returns a Map from a frame to the indices of its interventions: one a robot, the largest first.
function interventionsByFrame({ interventions: { t, robot } }, frameAt) {
  const byFrame = new Map();
  for (let index = t.length - 1; index >= 0; index--) {
    const frame = frameAt(t[index]);
    if (!byFrame.has(frame)) byFrame.set(frame, []);
    const listed = byFrame.get(frame);
    if (!listed.some((other) => robot[other] === robot[index])) listed.push(index);
  }
  return byFrame;
}

// Draws one robot, heading along x, and returns a function that places it and returns its radius.
function drawRobot(layer, data, robot) {
  const group = add(layer, "g");
  add(group, "title").textContent = `${data.names[robot]}: ${data.models[robot]}`;
  const [disc, footprint, ring] = ["disc", "footprint", "changed"].map((kind) =>
    add(group, "circle", { class: kind }));
  const [wheels, body] = ["wheels", "body"].map((kind) => add(group, "path", { class: kind }));
  return (place, frame, scale, ringColour) => {
    group.style.display = place ? "" : "none";
    const speck = data.radii[robot] * scale < SPECK_RADIUS;
    set(group, { class: speck ? "robot speck" : "robot" });
    if (!place) return 0;
    const r = Math.max(data.radii[robot] * scale, SPECK_RADIUS);
    const size = data.footprints[robot] * scale;
    const colour = data.colours[data.levels[frame][robot]];
    set(group, { transform: `translate(${place}) rotate(${data.yaw[frame][robot] ?? 0})` });
    set(disc, { r, fill: colour, stroke: colour });
    // The ring is inside a disc that is to scale, so that the disc's edge still shows the limit.
    const width = Math.min(r / 3, 5);
    set(ring, { r: speck ? r + 2 : r - 1 - width / 2, stroke: ringColour ?? "none" });
    set(ring, { "stroke-width": Math.max(width, 2) });
    set(footprint, { r: size });
    const [half, side] = [size * 0.3, data.wheelSeparations[robot] * scale / 2];
    const d = [side, -side].map((y) => `M${-half} ${y}H${half}`).join("");
    set(wheels, { d: side && size > MIN_WHEELED_RADIUS ? d : "", "stroke-width": size * 0.16 });
    const s = Math.max((size || r / 2) * 0.7, Math.min(5, r));
    set(body, { d: `M${s} 0L${-s * 0.6} ${s * 0.55}V${-s * 0.55}Z` });
    return r;
  };
}

// Draws the fleet. `show` moves to a frame, and `reveal` brings robots into view.
function drawFleet(view, data, changes) {
  const showFloor = drawFloor(view, data);
  const showPeaks = drawPeaks(view, data);
  const showSurroundings = drawSurroundings(view, data);
  const discs = add(view.overlay, "g");
  const [goals, pair] = ["goals", "pair"].map((kind) => add(view.overlay, "path", { class: kind }));
  const robots = data.names.map((_, robot) => drawRobot(discs, data, robot));
  const label = labeller(view, allNames(data), data.names.length);
  let frame = 0;
  const pointOf = (robot, { x, y } = data, at = frame) => [x[at][robot], y[at][robot]];
  const placeOf = (point) => (isKnown(point) ? view.toScreen(...point) : null);

  view.onDraw = () => {
    const key = data.keys[nearest(data.keys, (other) => Math.abs(other.frame - frame) +
      (data.missions[other.frame] === data.missions[frame] ? 0 : data.t.length))];
    const moved = robots.some((_, robot) => {
      const [[x, y], [keyX, keyY]] = [pointOf(robot), pointOf(robot, data, key.frame)];
      return Math.hypot(x - keyX, y - keyY) * view.scale > STALE_CELL_DISTANCE;
    });
    showFloor(key, moved ? "cells old" : "cells");
    const rings = new Map((changes.get(frame) ?? []).map((index) =>
      [data.interventions.robot[index], data.filterColours[data.interventions.grade[index]]]));
    const [a, b] = data.pairs[frame] ?? [];
    const marks = showPeaks(frame);
    let crosses = "";
    robots.forEach((placeRobot, robot) => {
      const place = placeOf(pointOf(robot));
      const radius = placeRobot(place, frame, view.scale, rings.get(robot));
      if (!place) return;
      const word = STATUS_WORDS[data.status[frame][robot]] ?? "";
      const urgent = Boolean(word) || robot === a || robot === b;
      marks.push({ robot, x: place[0], y: place[1], radius, urgent, suffix: word && ` (${word})` });
      const goal = data.goals && placeOf(pointOf(robot, data.goals));
      if (goal) crosses += `M${goal}m-4 0h8m-4 -4v8`;
    });
    label(marks.concat(showSurroundings(frame)));
    set(goals, { d: crosses });
    set(pair, { d: a === undefined ? "" : `M${placeOf(pointOf(a))}L${placeOf(pointOf(b))}` });
  };

  return {
    // `followed` is a robot to keep in the middle, or null.
    show(newFrame, followed) {
      frame = newFrame;
      if (followed !== null && isKnown(pointOf(followed))) view.moveTo(...pointOf(followed));
      else view.onDraw();
    },

    reveal(chosen) {
      const points = chosen.map((robot) => pointOf(robot)).filter(isKnown);
      if (!points.length) return;
      const radius = Math.max(...chosen.map((robot) => data.radii[robot]));
      const [[x0, y0], [x1, y1]] = [points[0], points.at(-1)];
      const both = view.scaleOf([0, 0, Math.abs(x1 - x0) + 4 * radius, Math.abs(y1 - y0) + 4 * radius]);
      const readable = radius * view.scale >= READABLE_RADIUS / 2;
      if (readable && points.every((point) => view.holds(placeOf(point), radius * view.scale))) return;
      const scale = Math.min(both, Math.max(view.scale, READABLE_RADIUS / radius));
      view.moveTo((x0 + x1) / 2, (y0 + y1) / 2, scale);
    },
  };
}
