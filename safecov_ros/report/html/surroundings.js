// Draws the people, the things and the scans of replay_surroundings.py in a Viewport.
// Lengths are in px unless marked, and are chosen for legibility.
"use strict";

const MIN_PERSON_RADIUS = 4;
const WHOLE_TURN = 355; // [degrees]; a wider field of view is drawn as a circle

// Returns where a person or a thing is at a frame, or null.
function placeAt({ first, last, stride, x, y }, frame) {
  const index = Math.floor((frame - first) / stride);
  return frame < first || frame > last || x[index] === null ? null : [x[index], y[index]];
}

// The names that a labeller needs: the robots', then the people's, then the things'.
const allNames = ({ names, people, things }) =>
  [...names, ...[...people, ...things].map(({ name }) => name)];

function drawThing(view, { name, outline }, kind = "thing") {
  const path = add(view.world, "path", { class: kind, d: `M${outline.join(" ")}Z` });
  add(path, "title").textContent = name;
  const [xs, ys] = [0, 1].map((axis) => outline.map((corner) => corner[axis]));
  const [middle, size] = [(v) => (Math.min(...v) + Math.max(...v)) / 2, (v) => Math.max(...v) - Math.min(...v)];
  const [dx, dy, radius] = [middle(xs), middle(ys), Math.min(size(xs), size(ys)) / 2];
  return (point) => {
    path.style.display = point ? "" : "none";
    if (!point) return null;
    set(path, { transform: `translate(${point})` });
    const [x, y] = view.toScreen(point[0] + dx, point[1] + dy);
    return { x, y, radius: radius * view.scale };
  };
}

// Returns the path of an arc about a point, between two angles [degrees, clockwise].
function arc([x, y], radius, from, to) {
  const at = (angle) => [x + radius * Math.cos(angle * Math.PI / 180), y + radius * Math.sin(angle * Math.PI / 180)];
  if (to - from > WHOLE_TURN) to = from + 360;
  const halves = [(from + to) / 2, to].map((angle) => `A${radius} ${radius} 0 0 1 ${at(angle)}`);
  return `M${at(from)}${halves.join("")}`;
}

// Returns a function that shows a frame's people, things and scans, and returns their marks.
function drawSurroundings(view, data) {
  const things = data.things.map((thing) => drawThing(view, thing));
  const returns = add(view.world, "path", { class: "returns" });
  const fields = add(view.overlay, "path", { class: "fields" });
  const people = data.people.map(({ name }) => {
    const disc = add(view.overlay, "circle");
    add(disc, "title").textContent = name;
    return disc;
  });
  const losses = data.people.map(({ lost }) => new Set(lost));
  return (frame) => {
    const marks = [];
    data.people.forEach((person, index) => {
      const point = placeAt(person, frame);
      people[index].style.display = point ? "" : "none";
      if (!point) return;
      const [[x, y], lost] = [view.toScreen(...point), losses[index].has(frame)];
      const radius = Math.max(person.radius * view.scale, MIN_PERSON_RADIUS);
      set(people[index], { cx: x, cy: y, r: radius, class: lost ? "person lost" : "person" });
      marks.push({ robot: data.names.length + index, x, y, radius, urgent: lost, suffix: lost ? " (lost)" : "" });
    });
    data.things.forEach((thing, index) => {
      const mark = things[index](placeAt(thing, frame));
      if (mark) marks.push({ ...mark, robot: data.names.length + people.length + index });
    });
    const scans = (data.shownScans[frame] ?? []).map((index) => data.scans[index]);
    // A segment of zero length with round caps is a dot that keeps its size.
    set(returns, { d: scans.flatMap(({ x, y }) => x.map((_, n) => `M${x[n]} ${y[n]}h0`)).join("") });
    set(fields, { d: scans.map(({ robot, angles }) => {
      const [point, yaw] = [[data.x[frame][robot], data.y[frame][robot]], data.yaw[frame][robot] ?? 0];
      const radius = data.fieldOfViewRadius * data.radii[robot] * view.scale;
      return isKnown(point) ? arc(view.toScreen(...point), radius, yaw + angles[0], yaw + angles[1]) : "";
    }).join("") });
    return marks;
  };
}

// Draws where the people walked, and each thing where it first and last was. Returns a function
// that places the things.
function drawSurroundingTracks(view, { people, things }) {
  for (const { name, x, y } of people) {
    const d = polyline(x.map((_, n) => [x[n], y[n]])) + (x.length === 1 ? "h0" : "");
    add(add(view.world, "path", { class: "walk", d }), "title").textContent = name;
  }
  const ends = things.flatMap((thing) => {
    const known = thing.x.map((_, n) => [thing.x[n], thing.y[n]]).filter(isKnown);
    const before = known.length > 1 ? [[drawThing(view, thing, "thing before"), known[0]]] : [];
    return [...before, [drawThing(view, thing), known.at(-1)]];
  });
  return () => ends.map(([place, point]) => place(point)).filter(Boolean);
}
