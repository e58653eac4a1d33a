// Names on a map, placed so that none covers another name or a robot. Lengths are in px, and are
// chosen for legibility.
"use strict";

const LABEL_FONT = "12px system-ui, sans-serif"; // as in page.css
const LABEL_HEIGHT = 15;
const LABEL_GAP = 2;
const MAX_LABELS = 60; // with more robots in view, only the urgent ones are named
// The places for a label: below the arrow in a large disc, on a side, or over the arrow.
const [INSIDE, MIDDLE] = [[0, 0.62], [0, 0]]; // in radii
const SIDES = [[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1]];
const MIN_INSIDE_RADIUS = 24;

const ruler = Object.assign(document.createElement("canvas").getContext("2d"), { font: LABEL_FONT });

// Boxes are [x, y, half width, half height].
const overlap = (a, b) => Math.abs(a[0] - b[0]) < a[2] + b[2] && Math.abs(a[1] - b[1]) < a[3] + b[3];
const covers = ([x, y, w, h], mark) =>
  Math.hypot(Math.max(Math.abs(mark.x - x) - w, 0), Math.max(Math.abs(mark.y - y) - h, 0)) < mark.radius;

// Returns the names without a prefix that they all share, such as "robot_".
function shortNames(names) {
  const stem = names[0].slice(0, names[0].lastIndexOf("_") + 1);
  const shared = names.every((name) => name.startsWith(stem) && name !== stem);
  return shared ? names.map((name) => name.slice(stem.length)) : names;
}

// Returns a function that names marks {robot, x, y, radius, suffix, urgent} in a viewport. A
// mark without a robot is only kept clear.
// The first `robots` names are the robots', and any others are of people and things.
// Full names are used if they all fit, and short ones if not. A label keeps its side while it can,
// and is left out where there is no room.
function labeller(view, names, robots = names.length) {
  const layer = add(view.overlay, "g", { class: "labels" });
  const spellings = [names, [...shortNames(names.slice(0, robots)), ...names.slice(robots)]];
  const lastSides = [];

  function place(named, marks, texts) {
    const taken = [];
    const placed = [];
    for (const mark of named) {
      const text = texts[mark.robot] + (mark.suffix ?? "");
      const [w, h] = [ruler.measureText(text).width / 2 + LABEL_GAP, LABEL_HEIGHT / 2 + 0.5];
      const boxAt = (side) => {
        const [dx, dy] = side;
        if (!SIDES.includes(side)) return [mark.x, mark.y + dy * mark.radius, w, h];
        const reach = (mark.radius + 0.5) / Math.hypot(dx, dy);
        return [mark.x + dx * (reach + w), mark.y + dy * (reach + h), w, h];
      };
      const isFree = (box) =>
        box[0] >= w && box[0] <= view.width - w && box[1] >= h && box[1] <= view.height - h &&
        !taken.some((other) => overlap(box, other)) &&
        !marks.some((other) => other !== mark && covers(box, other));
      const fits = Math.max(w, h) <= mark.radius;
      const sides = [
        ...(fits && mark.radius >= MIN_INSIDE_RADIUS ? [INSIDE] : []),
        ...SIDES.filter((side) => side === lastSides[mark.robot]),
        ...SIDES,
        ...(fits ? [MIDDLE] : []),
      ];
      const side = sides.find((candidate) => isFree(boxAt(candidate)));
      if (!side) continue;
      taken.push(boxAt(side));
      placed.push({ robot: mark.robot, text, side, box: boxAt(side) });
    }
    return placed;
  }

  return (allMarks) => {
    const marks = allMarks.filter(({ x, y }) => view.holds([x, y]));
    const known = marks.filter((mark) => mark.robot !== undefined);
    const others = known.length > MAX_LABELS ? [] : known.filter((mark) => !mark.urgent);
    const named = [...known.filter((mark) => mark.urgent), ...others].slice(0, MAX_LABELS);
    let placed = place(named, marks, spellings[0]);
    if (placed.length < named.length) placed = place(named, marks, spellings[1]);
    layer.replaceChildren();
    for (const { robot, text, side, box: [x, y] } of placed) {
      lastSides[robot] = side;
      add(layer, "text", { x, y, dy: 4 }).textContent = text;
    }
  };
}
