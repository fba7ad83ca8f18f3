"use strict";
// Labels only ever reach the page as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const [T, N, K] = [data.times.length, data.nodes.length, data.roles.length];
const [present, shares, lower, upper] = ["present", "shares", "lower", "upper"].map((name) => atob(data[name]));
const value = (bytes, t, i, k) => bytes.charCodeAt((t * N + i) * K + k) / 255;
const isPresent = (t, i) => present.charCodeAt(t * N + i) === 1;
const upTo = (n) => Array.from({ length: n }, (_, k) => k);
const percent = (x) => `${Math.round(100 * x)}%`;
const finePercent = (x) => (x >= 0.095 ? percent(x) : `${(100 * x).toFixed(1)}%`);
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const keys = data.nodes.map((names) => names.map(plain));
let [node, time] = [0, Math.max(data.edges.findLastIndex((n) => n > 0), 0)];

function element(tag, attributes, ...children) {
  const isShape = ["line", "path", "text"].includes(tag);
  const made = isShape ? document.createElementNS(byId("trajectory").namespaceURI, tag) : document.createElement(tag);
  for (const [name, setting] of Object.entries(attributes)) made.setAttribute(name, setting);
  made.append(...children);
  return made;
}

const role = (k) => element("span", { class: "role" }, element("i", { style: `background:${data.colours[k]}` }), data.roles[k]);
const link = (i) => element("a", { href: "#explore", "data-place": i }, data.nodes[i][0]);

function drawTrajectory(roles) {
  const x = (t) => (T > 1 ? 50 + (440 * t) / (T - 1) : 270);
  const y = (share) => 228 - 216 * share;
  const parts = [];
  for (const share of [0, 0.5, 1]) {
    parts.push(element("line", { x1: 44, x2: 496, y1: y(share), y2: y(share), stroke: "#ddd" }));
    parts.push(element("text", { x: 38, y: y(share) + 4, "text-anchor": "end" }, percent(share)));
  }
  for (let t = 0; T > 1 && t < T; t += Math.ceil(T / 6)) {
    parts.push(element("text", { x: x(t), y: 248, "text-anchor": "middle" }, data.times[t].slice(0, 13)));
  }
  if (T > 1) parts.push(element("line", { id: "cursor", x1: x(time), x2: x(time), y1: y(0), y2: y(1), stroke: "#222", "stroke-dasharray": 3 }));
  const runs = [[]]; // of times without an absence
  for (const t of upTo(T)) isPresent(t, node) ? runs.at(-1).push(t) : runs.push([]);
  for (const [place, k] of roles.entries()) {
    for (const run of runs.filter((times) => times.length)) {
      const middle = T > 1 ? x(run[0]) : 50 + (440 * (place + 0.5)) / roles.length;
      const spots = run.length > 1 ? run.map((t) => [x(t), t]) : [[middle - 9, run[0]], [middle + 9, run[0]]];
      const points = (bytes) => spots.map(([across, t]) => `${across},${y(value(bytes, t, node, k))}`);
      parts.push(element("path", { d: `M${[...points(lower), ...points(upper).reverse()].join("L")}Z`, fill: data.colours[k], opacity: 0.16 }));
      parts.push(element("path", { class: "share", d: `M${points(shares).join("L")}`, fill: "none", stroke: data.colours[k], "stroke-width": 2.2 }));
    }
  }
  byId("trajectory").replaceChildren(...parts);
}

function showNode() {
  const peak = (k) => Math.max(...upTo(T).map((t) => value(shares, t, node, k)));
  const roles = upTo(K).sort((a, b) => peak(b) - peak(a)).slice(0, 6).sort((a, b) => a - b);
  const [label, id] = data.nodes[node];
  byId("name").textContent = id === undefined ? label : `${label} (id ${id})`;
  drawTrajectory(roles);
  const mix = roles.map((k) => {
    const [share, low, high] = [shares, lower, upper].map((bytes) => percent(value(bytes, time, node, k)));
    return element("span", { class: "link" }, role(k), `: ${share} `, element("span", { class: "quiet" }, `(${low} to ${high})`));
  });
  const note = `Bands and brackets are 90% intervals.${K > roles.length ? ` These are its ${roles.length} largest roles.` : ""}`;
  byId("mix").replaceChildren(...(isPresent(time, node) ? mix : ["Absent at this time. "]), element("br", {}), element("span", { class: "quiet" }, note));
}

function showTime() {
  byId("now").textContent = data.times[time];
  byId("heading").textContent = `${T > 1 ? `At time ${data.times[time]}: ` : ""}${data.edges[time].toLocaleString("en")} edges`;
  const here = upTo(N).filter((i) => isPresent(time, i));
  const rows = upTo(K).map((k) => {
    const share = (i) => value(shares, time, i, k);
    const leaders = here.filter((i) => share(i) > 0.4).sort((a, b) => share(b) - share(a)).slice(0, 3);
    const names = leaders.flatMap((i) => [", ", link(i)]).slice(1);
    return element("tr", {}, element("td", {}, role(k)), element("td", {}, finePercent(data.sizes[time][k])), element("td", {}, ...(names.length ? names : ["none"])));
  });
  byId("snapshot").replaceChildren(element("tr", {}, ...["Role", "Share", "Leading members"].map((text) => element("th", {}, text))), ...rows);
  showNode();
}

function search() {
  const query = plain(byId("search").value.trim());
  const rank = (i) => (keys[i].includes(query) ? 0 : keys[i].some((key) => key.startsWith(query)) ? 1 : 2);
  const found = query ? upTo(N).filter((i) => keys[i].some((key) => key.includes(query))).sort((a, b) => rank(a) - rank(b)) : [];
  const more = found.length > 8 ? `and ${(found.length - 8).toLocaleString("en")} more` : "";
  byId("matches").replaceChildren(...found.slice(0, 8).map(link), query && !found.length ? "No node on this page matches." : more);
  if (found.length) node = found[0];
  showNode();
}

byId("search").addEventListener("input", search);
Object.assign(byId("time"), { max: T - 1, value: time });
byId("time").addEventListener("input", (event) => {
  time = Number(event.target.value);
  showTime();
});
document.addEventListener("click", (event) => {
  const place = event.target.dataset.place ?? data.place[event.target.dataset.node];
  if (place === undefined) return;
  node = Number(place);
  showNode();
});
byId("clock").hidden = T === 1;
byId("limits").textContent = [
  N < data.allNodes ? `This page holds ${N.toLocaleString("en")} of the ${data.allNodes.toLocaleString("en")} nodes: those named on it, and those with the most edges.` : "",
  T < data.allTimes ? `It holds ${T} of the ${data.allTimes} snapshots, evenly spaced.` : "",
  N < data.allNodes || T < data.allTimes ? "All are in memberships.csv." : "",
].join(" ").trim();
showTime();
