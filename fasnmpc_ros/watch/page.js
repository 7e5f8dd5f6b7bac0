// Asks for the data, and shows them. Every text goes in through textContent, and so stays text.

import { bandWidening, drawAbove, drawAlong, drawCurve } from "./plots.js";

const ASK_EVERY_MS = 200;
const GIVE_UP_MS = 2000;
const STALE_S = 1; // five periods of the slowest controller
const DIAGNOSTIC_STALE_S = 3; // they come once a second
const UNKNOWN = "–";

const MODES = {
  waiting: ["idle", "… WAITING"],
  tracking: ["good", "✓ TRACKING"],
  degraded: ["caution", "▲ DEGRADED"],
  stopping: ["danger", "■ STOPPING"],
};
const TONES = {
  healthy: "good",
  ok: "good",
  suspect: "caution",
  recovering: "caution",
  warning: "caution",
  faulty: "danger",
  error: "danger",
};
const BELIEFS = {
  unknown: "Not learned: this is the prior.",
  lost: "Lost, and restarted.",
};
const WORDS = { True: "yes", False: "no", "-0.000": "0.000" };
const LEARNED = {
  dead_time_s: ["Steering dead time", "s"],
  steering_lag_s: ["Steering lag", "s"],
  steering_play_rad: ["Play before the sensor", "rad"],
  wheel_play_rad: ["Play behind the sensor", "rad"],
  delays_valid: ["Delays confirmed", ""],
  steering_softening: ["Steering softening", ""],
  forward_pull_mps2: ["Slope and drag", "m/s²"],
  motor_gain: ["Motor gain", ""],
  brake_gain: ["Brake gain", ""],
};

let data = {};
let renewedMs = -Infinity; // when the data last changed
let connected = true;

const byId = (id) => document.getElementById(id);
const silence_s = () => (performance.now() - renewedMs) / 1000;
const age_s = (part) => (part ? part.age_s + silence_s() : Infinity);
const isFresh = (part, limit_s = STALE_S) => age_s(part) <= limit_s;

function setText(element, text) {
  // A screen reader would repeat a text that is merely set again.
  if (element.textContent !== text) element.textContent = text;
}

function element(kind, text, tone = "") {
  const made = document.createElement(kind);
  made.textContent = text;
  made.className = tone;
  return made;
}

function whyNoData() {
  const since = Number.isFinite(age_s(data.status)) ? ` for ${age_s(data.status).toFixed(0)} s` : "";
  if (!connected) return `No answer from the page's server${since}.`;
  if (data.status) return `Nothing from the controller${since}.`;
  if (data.namespace) return `No controller is heard in the namespace ${data.namespace}.`;
  return "Looking for the nodes. They need the same ROS_DOMAIN_ID.";
}

// The tone, the word and the reason.
function headline() {
  if (!isFresh(data.status)) return ["stale", "? NO DATA", whyNoData()];
  const { mode, reason } = data.status;
  const progress = isFresh(data.progress) ? data.progress : {};
  const ended = mode === "tracking" || progress.silent;
  if (ended && progress.arrived) return ["idle", "● ARRIVED", reason];
  if (ended && progress.cancelled) return ["idle", "● CANCELLED", reason];
  if (data.engaged?.value === false && mode !== "waiting") {
    return ["idle", "○ DISENGAGED", reason || "The controller is not driving."];
  }
  return [...MODES[mode], reason];
}

function showBanner() {
  const [tone, word, reason] = headline();
  byId("banner").className = tone;
  setText(byId("mode"), word);
  setText(byId("reason"), reason);
  document.title = `${word} · fasnmpc`;
}

// What the mode does not tell: troubles of the other nodes, and of this page.
function showNotes() {
  const notes = [...(data.refused ?? [])];
  for (const node of data.nodes ?? []) {
    const inBanner = "dead_time_s" in node.learned && data.status?.mode !== "tracking";
    if (node.level !== "ok" && !inBanner && isFresh(node, DIAGNOSTIC_STALE_S)) {
      notes.push(`${node.name}: ${node.text}`);
    }
  }
  const others = (data.namespaces ?? []).filter((name) => name !== data.namespace);
  if (others.length) {
    notes.push(`This is ${data.namespace}. For ${others.join(" or ")}, give --namespace.`);
  }
  byId("notes").replaceChildren(...notes.map((note) => element("li", note)));
}

function quantity(value, decimals, unit) {
  return value === null ? UNKNOWN : `${value.toFixed(decimals)} ${unit}`;
}

function pathError({ path_error_m }) {
  const text = quantity(path_error_m === null ? null : Math.abs(path_error_m), 2, "m");
  return Math.abs(path_error_m) < 0.005 ? text : `${text} ${path_error_m > 0 ? "left" : "right"}`;
}

function usableFriction({ status, usable, usable_std }) {
  const weaker = usable[0] <= usable[1] ? 0 : 1;
  if (status === "unknown") return "unknown";
  return `${usable[weaker].toFixed(2)} ± ${(2 * usable_std[weaker]).toFixed(2)}`;
}

function showFigures() {
  for (const [id, part, format] of [
    ["speed", data.state, (state) => quantity(state.speed_mps, 1, "m/s")],
    ["limited-by", data.progress, (progress) => progress.speed_limited_by],
    ["path-error", data.progress, pathError],
    ["usable", data.friction, usableFriction],
    ["distance-left", data.progress, (progress) => quantity(progress.distance_left_m, 1, "m")],
    ["time-left", data.progress, (progress) => quantity(progress.time_left_s, 0, "s")],
  ]) {
    setText(byId(id), part ? format(part) : UNKNOWN);
    byId(id).classList.toggle("stale", !isFresh(part));
  }
}

// `fill` gets the section's emptied plot or table.
function showSection(id, part, fill, limit_s = STALE_S) {
  const section = byId(id);
  const fresh = isFresh(part, limit_s);
  const body = section.querySelector("svg, table");
  section.classList.toggle("stale", !fresh);
  const old = part ? `${age_s(part).toFixed(0)} s old` : "no data";
  setText(section.querySelector("small"), fresh ? "" : old);
  body.replaceChildren();
  if (part) fill(body, part);
}

function addRow(table, name, value, tone) {
  table.insertRow().append(element("td", name), element("td", value, tone));
}

function fillSensors(table, sensors) {
  for (const [name, state] of sensors.states) addRow(table, name, state, TONES[state]);
  if (sensors.worst_test_ratio !== null) {
    const ratio = sensors.worst_test_ratio;
    const text = `${ratio.toFixed(2)}, ${sensors.worst_residual}`;
    addRow(table, "largest test ratio", text);
  }
}

function fillLearned(table, node) {
  for (const [key, value] of Object.entries(node.learned)) {
    const [name, unit] = LEARNED[key] ?? [key, ""];
    addRow(table, name, `${WORDS[value] ?? value} ${unit}`);
  }
}

function fillNodes(table) {
  for (const node of data.nodes) {
    if (isFresh(node, DIAGNOSTIC_STALE_S)) addRow(table, node.name, node.text, TONES[node.level]);
    else addRow(table, node.name, `silent for ${age_s(node).toFixed(0)} s`, "danger");
  }
  if (data.status) addRow(table, "missed deadlines", String(data.status.missed_deadlines));
}

function bandLegend(road) {
  if (!road?.band_m) return "prediction";
  const widening = bandWidening(road);
  const drawn = widening > 1 ? `, drawn ×${widening}` : "";
  return `prediction ±2σ (${road.band_m.toFixed(2)} m${drawn})`;
}

function show() {
  showBanner();
  showNotes();
  showFigures();
  const nodes = [...(data.nodes ?? [])].sort((a, b) => a.age_s - b.age_s);
  const controller = nodes.find((node) => "dead_time_s" in node.learned);
  showSection("above", data.road, drawAbove);
  showSection("along", data.road, drawAlong);
  showSection("curve", data.friction, drawCurve);
  showSection("sensors", data.sensors, fillSensors);
  showSection("learned", controller, fillLearned, DIAGNOSTIC_STALE_S);
  showSection("nodes", nodes[0], fillNodes, DIAGNOSTIC_STALE_S);
  setText(byId("band-legend"), bandLegend(data.road));
  setText(byId("belief"), BELIEFS[data.friction?.status] ?? "");
}

// A hidden page asks for nothing, and so costs the nodes nothing.
async function ask() {
  if (!document.hidden) {
    try {
      const answer = await fetch("data.json", { signal: AbortSignal.timeout(GIVE_UP_MS) });
      const news = await answer.json();
      if (news.made_s !== data.made_s) [data, renewedMs] = [news, performance.now()];
      connected = true;
    } catch {
      connected = false;
    }
  }
  setTimeout(ask, ASK_EVERY_MS);
}

// A phone's timers stand still while it sleeps, so what was fresh then may be hours old.
document.addEventListener("visibilitychange", () => {
  data = {};
  show();
});
// By a timer of its own, so that the page turns stale even while an answer hangs.
setInterval(show, ASK_EVERY_MS);
ask();
