"use strict";
// The network at one time. It uses the data and the helpers of page.js, which follows it.

function pie(own, i, radius) {
  const K = own.roles.length;
  const shares = upTo(K).map((k) => own.shares.charCodeAt((time * own.nodes.length + i) * K + k));
  const whole = shares.reduce((a, b) => a + b);
  const main = shares.indexOf(Math.max(...shares));
  const parts = [element("circle", { r: radius, fill: own.colours[main], stroke: "#fff" })];
  const onRim = (turn) => `${radius * Math.sin(2 * Math.PI * turn)},${-radius * Math.cos(2 * Math.PI * turn)}`;
  let turn = 0;
  // Every role but the main one has less than half, so each wedge takes the short way round.
  for (const k of upTo(K).filter((k) => k !== main && shares[k] > 0.08 * whole)) {
    const next = turn + shares[k] / whole;
    parts.push(element("path", { d: `M0,0L${onRim(turn)}A${radius},${radius} 0 0 1 ${onRim(next)}Z`, fill: own.colours[k] }));
    turn = next;
  }
  return [parts, own.roles[main]];
}

function drawNetwork() {
  const { nodes, places, pairs, allPairs } = data.drawing;
  const spots = places.map(([x, y]) => [Math.round(60 + 880 * x), Math.round(30 + 495 * y)]);
  const bytes = atob(pairs[time]);
  const end = (at) => bytes.charCodeAt(at) + 256 * bytes.charCodeAt(at + 1);
  const edges = upTo(bytes.length / 4).map((e) => [end(4 * e), end(4 * e + 2)]);
  const chosen = nodes.findIndex(([position, i]) => sides[position] === side && i === node);
  const lines = (some) => some.map(([a, b]) => `M${spots[a]}L${spots[b]}`).join("");
  const faintness = Math.min(0.5, 8 / Math.sqrt(edges.length + 1));
  const parts = [
    element("path", { id: "edges", d: lines(edges), stroke: "#777", opacity: faintness }),
    element("path", { d: lines(edges.filter((ends) => ends.includes(chosen))), stroke: "#222", "stroke-width": 1.3 }),
  ];
  const radius = Math.max(5, Math.min(16, 85 / Math.sqrt(nodes.length)));
  const labels = [];
  for (const [place, [position, i]] of nodes.entries()) {
    const own = sides[position];
    if (own.present.charCodeAt(time * own.nodes.length + i) !== 1) continue;
    const [[x, y], name] = [spots[place], own.nodes[i][0]];
    const [wedges, mainRole] = pie(own, i, radius);
    if (position) wedges.unshift(element("path", { d: `M${-radius - 1},${-radius - 1}h${2 * radius + 2}v${2 * radius + 2}h${-2 * radius - 2}Z`, fill: "#fff", stroke: "#555" }));
    if (place === chosen) wedges.push(element("circle", { r: radius + 3, fill: "none", stroke: "#222", "stroke-width": 2 }));
    const shape = element("g", { transform: `translate(${x},${y})` }, element("title", {}, `${name}: ${mainRole}`), ...wedges);
    shape.addEventListener("click", () => choose(own, i));
    parts.push(shape);
    if (place === chosen || nodes.length <= 40) labels.push(element("text", { x, y: y + radius + 16, "text-anchor": "middle" }, shortened(name, 18)));
  }
  byId("network").replaceChildren(...parts, ...labels);
  const nAll = sides.reduce((n, own) => n + own.allNodes, 0);
  byId("drawn").textContent = [
    "A node's colours are its roles at this time. Lines join linked pairs, in either direction. Click on a node to follow it.",
    sides.length > 1 ? "Targets are in squares." : "",
    nodes.length < nAll ? `These are ${count(nodes.length)} of the ${count(nAll)} nodes: the busiest of each role, and their closest partners.` : "",
    edges.length < allPairs[time] ? `${count(edges.length)} of their ${count(allPairs[time])} linked pairs are drawn, at random.` : "",
  ].join(" ").trim();
}

