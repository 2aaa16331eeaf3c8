// Keys and buttons, and what they do to the page. Text from people or files is only ever textContent.

import { Ballot, keyOf } from "./ballot.js";
import { lapse } from "./drawing.js";
import { drawTimeline, List, timelineTime } from "./list.js";
import { Plot } from "./plot.js";
import { artefactOf, fetchWindow, keptWindow, recording } from "./server.js";

const AHEAD = 4;
const RETRY_MS = 1000;
const ZOOMS = [1 / 16, 4];
const GAINS = [1 / 16, 32];
const VERDICTS = ["accepted", "rejected", "unsure"];
const KEYS = {
  a: "accept", 1: "accept", r: "reject", 2: "reject", u: "unsure", 3: "unsure",
  z: "undo", delete: "clear", backspace: "clear",
  arrowright: "next", arrowdown: "next", arrowleft: "previous", arrowup: "previous",
  home: "first", end: "last", n: "nextOpen", m: "nextUnsure", x: "nextArtefact",
  "+": "zoomIn", "=": "zoomIn", "-": "zoomOut", 0: "resetView", b: "filter", "?": "help",
};
const SHIFTED_KEYS = { arrowup: "larger", arrowdown: "smaller" };
const REPEATING = ["next", "previous", "zoomIn", "zoomOut", "larger", "smaller"];

const $ = (id) => document.getElementById(id);
const clamp = (value, [low, high]) => Math.min(Math.max(value, low), high);
const others = recording.others_s.map((edges_s) => ({ edges_s, status: "unreviewed" }));
const view = { zoom: 1, gain: 1, filtered: false };
let index = 0;
let drawn = null; // what the traces on the screen show
let seen = null; // and of which candidate
let fetching = false;
let traceProblem = "";

const ballot = new Ballot(showSaving);
const list = new List($("list"), go);
const gestures = {
  edges(edges_s) {
    ballot.change(index, { edges_s });
    show();
  },
  pick(time_s, slack_s) {
    const place = ballot.nearest(time_s);
    const [start_s, stop_s] = ballot.items[place].edges_s;
    if (time_s > start_s - slack_s && time_s < stop_s + slack_s) go(place);
  },
  zoom: (factor) => look({ zoom: clamp(view.zoom * factor, ZOOMS) }),
};
const wide = new Plot($("wide"), gestures, true);
const closeUp = new Plot($("close"), gestures, false);

const actions = {
  accept: () => vote("accepted"),
  reject: () => vote("rejected"),
  unsure: () => vote("unsure"),
  undo() {
    const place = ballot.undo();
    go(place, place === null ? "Nothing to undo." : `Undid the last change to ${place + 1}.`);
  },
  clear() {
    ballot.change(index, { status: "unreviewed", edges_s: ballot.items[index].candidate_s });
    go(index, `Cleared ${index + 1}.`);
  },
  next: () => go(index + 1),
  previous: () => go(index - 1),
  first: () => go(0),
  last: () => go(ballot.items.length - 1),
  nextOpen: () => go(ballot.next("unreviewed", index)),
  nextArtefact() {
    const places = ballot.items.flatMap((item, place) => (artefactOf(item) ? [place] : []));
    go(places.find((place) => place > index) ?? places[0], places.length ? "" : "No artefacts are listed.");
  },
  nextUnsure: () => go(ballot.next("unsure", index)),
  zoomIn: () => look({ zoom: clamp(view.zoom / 2, ZOOMS) }),
  zoomOut: () => look({ zoom: clamp(view.zoom * 2, ZOOMS) }),
  larger: () => look({ gain: clamp(view.gain * Math.SQRT2, GAINS) }),
  smaller: () => look({ gain: clamp(view.gain / Math.SQRT2, GAINS) }),
  resetView: () => look({ zoom: 1, gain: 1 }),
  filter: () => look({ filtered: !view.filtered }),
  help: () => $("help").showModal(),
};

function vote(status) {
  if (seen !== keyOf(ballot.items[index])) return; // no vote on what has not been on the screen
  ballot.change(index, { status });
  go(ballot.next("unreviewed", index) ?? index + 1, `${index + 1}: ${status}.`);
}

function go(place, message = "") {
  index = clamp(place ?? index, [0, ballot.items.length - 1]);
  const done = ballot.count("unreviewed") === 0;
  const hint = done ? "Every candidate has your vote. You can close this page." : "Drag an edge to move it.";
  $("message").textContent = `${message} ${hint}`;
  $("message").className = done ? "accepted" : "";
  list.reveal(ballot.items, index);
  show();
}

function look(changes) {
  Object.assign(view, changes);
  $("filter").ariaPressed = String(view.filtered);
  showPlot();
}

function show() {
  const { items } = ballot;
  const { status, edges_s } = items[index];
  const done = items.length - ballot.count("unreviewed");
  $("bar").value = done / items.length;
  $("progress").textContent = `${done} of ${items.length} reviewed`;
  VERDICTS.forEach((each, i) => ($("tally").children[i].textContent = `${ballot.count(each)} ${each}`));
  $("title").textContent = `Candidate ${index + 1}`;
  $("status").textContent = status === "unreviewed" ? "" : status;
  $("status").className = status;
  $("artefact").textContent = artefactOf(items[index]) ? `Left out: ${artefactOf(items[index])}` : "";
  $("when").textContent = `at ${edges_s[0].toFixed(3)} s, ${lapse(edges_s[1] - edges_s[0])} long`;
  showPlot();
  showSaving();
  list.draw(items, index);
  drawTimeline($("timeline"), items, index);
}

function showSaving() {
  const waiting = ballot.unsaved.size;
  $("saved").textContent = !waiting ? "All saved" : ballot.problem ? `${waiting} not saved yet` : "Saving";
  $("saved").className = ballot.problem ? "rejected" : "";
  const kept = ballot.problem && `${ballot.problem} This browser keeps your votes, and sends them when it can.`;
  $("problem").textContent = kept || traceProblem;
  $("problem").hidden = !$("problem").textContent;
}

/** The reach to show: the usual one, or more if the candidate needs it. */
function reachOf({ candidate_s: [start_s, stop_s] }, zoom = view.zoom) {
  return zoom * Math.max(recording.reach_s, 0.6 * (stop_s - start_s));
}

/** Zooming in needs no new window, and zooming out only at each doubling. */
function requestFor(item) {
  const doublings = Math.ceil(Math.log2(reachOf(item, Math.max(view.zoom, 1)) / recording.reach_s));
  return { candidate_s: item.candidate_s, reach_s: recording.reach_s * 2 ** doublings, filtered: view.filtered };
}

function showPlot() {
  const item = ballot.items[index];
  const traces = keptWindow(requestFor(item));
  const picture = JSON.stringify([item.candidate_s, view]);
  $("plot").ariaBusy = String(!traces);
  if (traces && drawn !== picture) {
    const [start_s, stop_s] = item.candidate_s;
    const centre_s = (start_s + stop_s) / 2;
    const near_s = Math.max(recording.small_reach_s, 0.6 * (stop_s - start_s));
    wide.drawTraces(traces, { ...view, centre_s, reach_s: reachOf(item) });
    closeUp.drawTraces(traces, { ...view, centre_s, reach_s: near_s });
    [drawn, seen] = [picture, keyOf(item)];
  }
  if (traces) for (const plot of [wide, closeUp]) plot.drawMarks(item, others.concat(ballot.items));
  fetchAhead();
}

/** One request at a time, the most urgent first, so that a held key builds no queue. */
async function fetchAhead() {
  const following = Array.from({ length: AHEAD }, (_, step) => index + step + 1);
  const places = [index, ballot.next("unreviewed", index), ...following, index - 1];
  const requests = places.filter((place) => ballot.items[place]).map((place) => requestFor(ballot.items[place]));
  const request = requests.find((each) => !keptWindow(each));
  if (fetching || !request) return;
  fetching = true;
  traceProblem = await fetchWindow(request).then(() => "", (error) => error.message);
  showSaving();
  if (traceProblem) await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  fetching = false;
  showPlot();
}

function redraw() {
  if (!ballot.person) return;
  drawn = null;
  list.clear();
  show();
}

async function start(name) {
  try {
    await ballot.load(name);
  } catch (error) {
    $("refusal").textContent = error.message;
    return $("welcome").showModal();
  }
  sessionStorage.setItem("person", ballot.person);
  $("person").textContent = ballot.person;
  $("refusal").textContent = "";
  $("welcome").close();
  document.activeElement.blur();
  const known = ballot.items.some((item) => item.at);
  go(ballot.resumeAt(), known ? "Carrying on where you stopped." : "No votes here under this name yet.");
}

/** Catch up with other tabs. A server that is away is reported by the next request that matters. */
async function refresh() {
  if (!ballot.person || $("welcome").open) return;
  const before = ballot.items;
  await ballot.load(ballot.person).catch(() => {});
  const same = ballot.items.findIndex((item) => keyOf(item) === keyOf(before[index]));
  if (same === index) show();
  else go(same < 0 ? ballot.nearest(before[index].candidate_s[0]) : same);
}

function act(name) {
  if (!ballot.person) return $("welcome").showModal();
  for (const plot of [wide, closeUp]) plot.finishDrag();
  actions[name]();
}

addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  const name = (event.shiftKey && SHIFTED_KEYS[key]) || KEYS[key];
  const browsers = event.altKey || ((event.ctrlKey || event.metaKey) && name !== "undo");
  if (!name || browsers || document.querySelector("dialog[open]")) return;
  event.preventDefault();
  if (!event.repeat || REPEATING.includes(name)) act(name);
});
for (const button of document.querySelectorAll("[data-action]")) {
  button.addEventListener("click", () => act(button.dataset.action));
  button.addEventListener("mousedown", (event) => event.preventDefault()); // or Space would press it again
}
$("person").addEventListener("click", () => $("welcome").showModal());
$("welcome").addEventListener("close", () => ballot.person || $("welcome").showModal());
$("welcome").addEventListener("submit", (event) => {
  event.preventDefault();
  start($("name").value);
});
$("timeline").addEventListener("click", (event) => go(ballot.nearest(timelineTime($("timeline"), event.offsetX))));
addEventListener("focus", refresh);
addEventListener("resize", redraw);
addEventListener("beforeunload", (event) => ballot.problem && event.preventDefault());
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);

$("recording").textContent = recording.name;
document.title = `${recording.name} · swrnet review`;
if (sessionStorage.getItem("person")) start(sessionStorage.getItem("person"));
else $("welcome").showModal();
