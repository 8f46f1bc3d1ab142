// The decoded direction as an arrow, inside a ring of bars that is the tuning function.

import { NONE, clamp, percent, redraw, shortened, svg, words, write } from "./elements.js";

const INNER = 50, OUTER = 88;
const RESPONSES = [-0.25, 1.25]; // at the two rims; a channel that is fully driven gives 1
const MAX_NAMES = 8;

function point(angleDeg, radius) {
  const angle = (angleDeg * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

function bar(angleDeg, widthDeg, share) {
  const top = INNER + (OUTER - INNER) * clamp(share, 0.02, 1);
  const [from, to] = [angleDeg - widthDeg / 2, angleDeg + widthDeg / 2];
  const d = `M${point(from, INNER)} L${point(from, top)} A${top},${top} 0 0 1 ${point(to, top)}
    L${point(to, INNER)} A${INNER},${INNER} 0 0 0 ${point(from, INNER)}`;
  return svg("path", { class: "tuning", d });
}

const arrow = (angleDeg, scale = 1) =>
  svg("path", {
    id: "arrow",
    class: "arrow",
    d: "M0,-46 L22,-12 H8 V34 H-8 V-12 H-22 Z",
    transform: `rotate(${angleDeg}) scale(${scale})`,
  });

function names(labels, angles) {
  const step = Math.ceil(labels.length / MAX_NAMES);
  return labels.flatMap((label, index) => {
    const [x, y] = point(angles[index], OUTER + 11);
    return index % step ? [] : [svg("text", { x: 1.04 * x, y }, shortened(label, Math.abs(x) > 80 ? 6 : 14))];
  });
}

function build({ attention, model }) {
  // Objects have no place, so they are spread around the ring and shown by their probabilities.
  const labels = model?.labels ?? [];
  const angles = model?.angles_deg ?? labels.map((_, index) => (360 * index) / labels.length);
  const parts = [INNER, OUTER].map((r) => svg("circle", { class: "guide", r }));
  parts.push(...names(labels, angles));
  if (!attention) return parts;
  if (!attention.valid) return [...parts, svg("text", { class: "unknown" }, "?")];
  const [low, high] = RESPONSES;
  const shares =
    attention.ctf?.map((response) => (response - low) / (high - low)) ??
    labels.map((label) => attention.probabilities?.[label] ?? 0);
  if (shares.length === angles.length) {
    parts.push(...shares.map((share, index) => bar(angles[index], Math.min(320 / angles.length, 70), share)));
  }
  if (attention.angle_deg !== null) parts.push(arrow(attention.angle_deg));
  else if (attention.label === null && attention.ali !== null) {
    parts.push(arrow(attention.ali > 0 ? 90 : 270, clamp(2 * Math.abs(attention.ali), 0.1, 1)));
  }
  return parts;
}

const signed = (ali) => `${ali < 0 ? "−" : "+"}${Math.abs(ali).toFixed(2)}`;

function caption(attention) {
  if (!attention) return [NONE, ""];
  if (!attention.valid) return ["unsure", words(attention.reasons)];
  if (attention.label !== null) return [attention.label, percent(attention.probabilities[attention.label])];
  return attention.ali === null ? [NONE, "no left and right channels"] : [signed(attention.ali), "lateralization"];
}

export function showAttention({ attention, status }) {
  redraw("ring", { attention, model: status?.model }, build);
  const [decision, certainty] = caption(attention);
  write("decision", decision);
  write("certainty", certainty);
  const decoded = attention?.label != null && attention.ali !== null;
  write("attention-note", decoded ? `lateralization ${signed(attention.ali)}` : status && !status.model ? "no model" : "");
}

// The arrow always points somewhere. The state says whether the evidence is enough to believe it.
export function showSelections({ attention, selections }) {
  const state = attention?.state ?? null, attended = state !== null && state !== "none";
  write("selected", state === null ? "" : attended ? `✓ selected: ${state}` : "nothing selected", { attended });
  const { count, label, age_s } = selections ?? {};
  write("selections", count ? `${count} ${count === 1 ? "selection" : "selections"}; last: ${label}, ${age_s} s ago` : "");
}
