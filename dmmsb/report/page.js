// Labels only ever reach the page as text nodes.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const T = data.times.length;
const upTo = (n) => Array.from({ length: n }, (_, k) => k);
const percent = (x) => `${Math.round(100 * x)}%`;
const finePercent = (x) => (x >= 0.095 ? percent(x) : `${(100 * x).toFixed(1)}%`);
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const shortened = (text, most) => ([...text].length > most + 1 ? `${[...text].slice(0, most).join("")}…` : text);
const count = (n) => n.toLocaleString("en");
// There is one side, or else the sources and the targets.
const sides = data.sides;
for (const one of sides) {
  for (const name of ["present", "hasEdges", "shares", "lower", "upper"]) one[name] = atob(one[name]);
  one.keys = one.nodes.map((names) => names.map(plain));
}
let [side, node, time] = [sides[0], 0, data.opening];
const value = (bytes, t, i, k) => bytes.charCodeAt((t * side.nodes.length + i) * side.roles.length + k) / 255;
const isPresent = (t, i) => side.present.charCodeAt(t * side.nodes.length + i) === 1;
const hasEdges = (t, i) => side.hasEdges.charCodeAt(t * side.nodes.length + i) === 1;
const isSilent = (t, i) => !hasEdges(t, i) && (side.mostlySilent || isPresent(t, i));
const stretch = (t) => (data.ends ? `${data.times[t]} to ${data.ends[t]}` : data.times[t]);

function element(tag, attributes, ...children) {
  const isShape = ["circle", "g", "line", "path", "text", "title"].includes(tag);
  const made = isShape ? document.createElementNS(byId("trajectory").namespaceURI, tag) : document.createElement(tag);
  for (const [name, setting] of Object.entries(attributes)) made.setAttribute(name, setting);
  made.append(...children);
  return made;
}

const role = (k) => element("span", { class: "role" }, element("i", { style: `background:${side.colours[k]}` }), side.roles[k]);
const link = (own, i) => element("a", { href: "#explore", "data-side": sides.indexOf(own), "data-place": i }, own.nodes[i][0]);

function drawTrajectory(roles) {
  const x = (t) => (T > 1 ? 50 + (440 * t) / (T - 1) : 270);
  const y = (share) => 228 - 216 * share;
  const { shares, lower, upper } = side;
  const parts = [];
  for (const t of upTo(T).filter((t) => T > 1 && isSilent(t, node))) {
    const [left, right] = [Math.max(x(t - 0.5), 44), Math.min(x(t + 0.5), 496)];
    parts.push(element("path", { class: "silent", d: `M${left},${y(0)}H${right}V${y(1)}H${left}Z`, fill: "#eee" }));
  }
  for (const share of [0, 0.5, 1]) {
    parts.push(element("line", { x1: 44, x2: 496, y1: y(share), y2: y(share), stroke: "#ddd" }));
    parts.push(element("text", { x: 38, y: y(share) + 4, "text-anchor": "end" }, percent(share)));
  }
  for (let t = 0; T > 1 && t < T; t += Math.ceil(T / 6)) {
    parts.push(element("text", { x: x(t), y: 248, "text-anchor": "middle" }, shortened(data.times[t], 12)));
  }
  if (T > 1) parts.push(element("line", { id: "cursor", x1: x(time), x2: x(time), y1: y(0), y2: y(1), stroke: "#222", "stroke-dasharray": 3 }));
  const runs = [[]]; // of times without an absence
  for (const t of upTo(T)) isPresent(t, node) ? runs.at(-1).push(t) : runs.push([]);
  for (const [place, k] of roles.entries()) {
    for (const run of runs.filter((times) => times.length)) {
      const middle = T > 1 ? x(run[0]) : 50 + (440 * (place + 0.5)) / roles.length;
      const spots = run.length > 1 ? run.map((t) => [x(t), t]) : [[middle - 9, run[0]], [middle + 9, run[0]]];
      const points = (bytes) => spots.map(([across, t]) => `${across},${y(value(bytes, t, node, k))}`);
      if (lower) parts.push(element("path", { d: `M${[...points(lower), ...points(upper).reverse()].join("L")}Z`, fill: side.colours[k], opacity: 0.16 }));
      parts.push(element("path", { class: "share", d: `M${points(shares).join("L")}`, fill: "none", stroke: side.colours[k], "stroke-width": 2.2 }));
    }
  }
  byId("trajectory").replaceChildren(...parts);
}

function showNode() {
  const { shares, lower, upper } = side;
  const K = side.roles.length;
  const peak = (k) => Math.max(...upTo(T).map((t) => value(shares, t, node, k)));
  const roles = upTo(K).sort((a, b) => peak(b) - peak(a)).slice(0, 6).sort((a, b) => a - b);
  const [label, id] = side.nodes[node];
  byId("name").textContent = id === undefined ? label : `${label} (id ${id})`;
  drawTrajectory(roles);
  const mix = roles.map((k) => {
    const [share, low, high] = [shares, lower, upper].map((bytes) => percent(value(bytes, time, node, k)));
    return element("span", { class: "link" }, role(k), `: ${share} `, element("span", { class: "quiet" }, lower ? `(${low} to ${high})` : ""));
  });
  const grey = T > 1 && upTo(T).some((t) => isSilent(t, node)) ? " Where it is grey, it has no edges." : "";
  const note = `${lower ? "Bands and brackets are 90% intervals." : ""}${grey}${K > roles.length ? ` These are its ${roles.length} largest roles.` : ""}`;
  byId("mix").replaceChildren(...(isPresent(time, node) ? mix : [side.mostlySilent ? "No edges at this time. " : "Absent at this time. "]), element("br", {}), element("span", { class: "quiet" }, note));
}

function showTime() {
  byId("now").textContent = stretch(time);
  byId("heading").textContent = `${T > 1 ? `${data.ends ? "From" : "At time"} ${stretch(time)}: ` : ""}${count(data.edges[time])} edges`;
  const here = upTo(side.nodes.length).filter((i) => isPresent(time, i));
  const rows = upTo(side.roles.length).map((k) => {
    const share = (i) => value(side.shares, time, i, k);
    const leaders = here.filter((i) => share(i) > 0.4).sort((a, b) => share(b) - share(a)).slice(0, 3);
    const separator = leaders.some((i) => side.nodes[i][0].includes(",")) ? "; " : ", ";
    const names = leaders.flatMap((i) => [separator, link(side, i)]).slice(1);
    return element("tr", {}, element("td", {}, role(k)), element("td", {}, finePercent(side.sizes[time][k])), element("td", {}, ...(names.length ? names : ["none"])));
  });
  byId("snapshot").replaceChildren(element("tr", {}, ...["Role", "Share", "Leading members"].map((text) => element("th", {}, text))), ...rows);
  showNode();
  drawNetwork();
}

function choose(own, i) {
  [side, node] = [own, i];
  if (side.passes && !isPresent(time, node)) time = upTo(T).find((t) => isPresent(t, node)) ?? time;
  byId("side").value = sides.indexOf(side);
  byId("time").value = time;
  showTime();
}

// On both sides. Of two matches that are as good, the one on the side in view comes first.
function search() {
  const query = plain(byId("search").value.trim());
  const rank = (keys) => (keys.includes(query) ? 0 : keys.some((key) => key.startsWith(query)) ? 1 : 2);
  const matching = (own) => upTo(own.nodes.length).filter((i) => own.keys[i].some((key) => key.includes(query)));
  const found = query ? sides.flatMap((own) => matching(own).map((i) => ({ own, i, rank: rank(own.keys[i]) }))) : [];
  found.sort((a, b) => a.rank - b.rank || (b.own === side) - (a.own === side));
  const listed = found.slice(0, 8).map(({ own, i }) => {
    const whose = sides.length > 1 ? [element("span", { class: "quiet" }, ` (${own.noun})`)] : [];
    return element("span", {}, link(own, i), ...whose);
  });
  const more = found.length > 8 ? `and ${count(found.length - 8)} more` : "";
  byId("matches").replaceChildren(...listed, query && !found.length ? "No node on this page matches." : more);
  if (found.length) choose(found[0].own, found[0].i);
}

byId("search").addEventListener("input", search);
byId("side").replaceChildren(...sides.map((own, position) => element("option", { value: position }, `${own.noun}s`)));
byId("side").addEventListener("change", (event) => choose(sides[event.target.value], 0));
byId("time").max = T - 1;
byId("time").addEventListener("input", (event) => {
  time = Number(event.target.value);
  showTime();
});
document.addEventListener("click", ({ target: { dataset } }) => {
  const own = sides[dataset.side];
  const place = dataset.place ?? own?.place[dataset.node];
  if (place !== undefined) choose(own, Number(place));
});
byId("clock").hidden = T === 1;
byId("sides").hidden = sides.length === 1;
const cut = sides.filter((own) => own.nodes.length < own.allNodes);
byId("limits").textContent = [
  ...cut.map((own) => `This page holds ${count(own.nodes.length)} of the ${count(own.allNodes)} ${own.noun}s: those named on it, and those with the most edges.`),
  T < data.allTimes ? `It holds ${T} of the ${data.allTimes} snapshots, evenly spaced.` : "",
  cut.length || T < data.allTimes ? `All are in memberships.csv${sides.length > 1 ? " and target_memberships.csv" : ""}.` : "",
].join(" ").trim();
choose(side, node);
