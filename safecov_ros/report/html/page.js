// Starts each run's maps from the data that replay.py puts in the page, and plays its replay.
"use strict";

const MAX_PLAY_TIME = 60; // [s]; the default speed is the slowest that plays the run in this time

function start(article) {
  const find = (selector) => article.querySelector(selector);
  if (!find(".replay")) return;
  const data = JSON.parse(find(".replay script").textContent);
  const [slider, button, speed, follow] = ["input", ".play", ".speed", ".follow"].map(find);
  const charts = article.querySelectorAll(".chart");
  const viewOf = (section) => new Viewport(find(`${section} figure`), data);
  const frameAt = (t) => nearestInSorted(data.t, t);
  const last = data.t.length - 1;
  const changes = interventionsByFrame(data, frameAt);
  const view = viewOf(".replay");
  const fleet = drawFleet(view, data, changes);
  let request = null;

  function describe(frame) {
    const [a, b, distance] = data.pairs[frame] ?? [];
    const closest = a === undefined ? "" :
      `: ${data.names[a]} and ${data.names[b]} are closest, at ${distance.toFixed(3)} m`;
    find("output").textContent = `${data.t[frame].toFixed(2)} s${closest}`;
    if (!find("output.changed")) return;
    const { robot, speed: speeds, turn } = data.interventions;
    const [largest, ...others] = changes.get(frame) ?? [];
    find("output.changed").textContent = largest === undefined ? "" :
      `The filter changed ${data.names[robot[largest]]} by ${speeds[largest].toFixed(2)} m/s and ` +
      `${turn[largest].toFixed(2)} rad/s${others.length ? `, and ${others.length} more` : ""}`;
  }

  function show(frame) {
    slider.value = frame;
    slider.setAttribute("aria-valuetext", `${data.t[frame].toFixed(2)} s`);
    fleet.show(frame, follow.value === "" ? null : +follow.value);
    describe(frame);
    for (const chart of charts) {
      const x = `${100 * data.t[frame] / chart.dataset.duration}%`;
      set(chart.querySelector(".cursor"), { x1: x, x2: x });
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

  // Pauses at a frame, and brings some robots into view.
  function jump(frame, robots = []) {
    pause();
    if (robots.length) follow.value = "";
    show(frame);
    fleet.reveal(robots);
  }

  function visit(t, robots) {
    jump(frameAt(t), robots);
    find(".replay").scrollIntoView({ block: "nearest" });
  }

  drawPaths(viewOf(".paths"), data);
  if (find(".filter-map figure")) drawInterventions(viewOf(".filter-map"), data, visit);
  data.names.forEach((name, robot) => follow.add(new Option(name, robot)));
  follow.addEventListener("change", () => {
    show(+slider.value);
    if (follow.value !== "") fleet.reveal([+follow.value]);
  });
  view.onPan = () => (follow.value = "");
  const speeds = [0.25, 1, 4, 16, 64, 256];
  for (const factor of speeds) speed.add(new Option(`${factor}×`, factor));
  speed.value = speeds.find((factor) => factor >= 1 && data.t[last] / factor <= MAX_PLAY_TIME) ?? 256;
  button.addEventListener("click", () => (request === null ? play() : pause()));
  slider.addEventListener("input", () => jump(+slider.value));
  const pairAt = (frame) => data.pairs[frame]?.slice(0, 2) ?? [];
  find("button.worst")?.addEventListener("click", () => jump(data.worst, pairAt(data.worst)));
  for (const link of article.querySelectorAll("button[data-t]")) {
    const [t, robot] = [+link.dataset.t, data.names.indexOf(link.dataset.robot)];
    link.addEventListener("click", () => visit(t, robot < 0 ? pairAt(frameAt(t)) : [robot]));
  }
  for (const chart of charts) {
    chart.addEventListener("click", (event) => {
      const { left, width } = chart.getBoundingClientRect();
      jump(frameAt((event.clientX - left) / width * chart.dataset.duration));
    });
  }
  show(0);
}

document.querySelectorAll("article").forEach(start);
addEventListener("beforeprint", () => {
  for (const details of document.querySelectorAll("details")) details.open = true;
});
