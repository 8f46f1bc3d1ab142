// The view of the signal. It asks for samples only while it can be seen, and only then does the daemon send any.

import { faultKinds } from "./channels.js";
import { byId, html, redraw, write } from "./elements.js";
import { LEAD_S, paintTraces, slide } from "./scope.js";
import { paintSpectra } from "./spectrum.js";

const EVERY_MS = 100, PATIENCE_MS = 5000, SPECTRUM_EVERY_MS = 250;
const PAGE_CHANNELS = 80;

let chosen = null, spectraAtMs = 0;

export const isOpen = () => location.hash === "#signal";

// The answer is the length of a header, the header as JSON, and then the samples of each row.
function unpacked(buffer) {
  let at = 4 + new DataView(buffer).getUint32(0, true);
  const signal = JSON.parse(new TextDecoder().decode(buffer.slice(4, at)));
  for (const row of signal.rows ?? []) {
    row.samples = new Int16Array(buffer, at, row.count);
    at += row.samples.byteLength;
  }
  return signal;
}

async function fetched(seconds) {
  const query = new URLSearchParams({
    seconds: seconds + LEAD_S,
    first: byId("first").value || 0,
    count: PAGE_CHANNELS,
    low_pass: byId("low-pass").checked,
    common_reference: byId("common").checked,
  });
  try {
    const response = await fetch(`signal?${query}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
    return unpacked(await response.arrayBuffer());
  } catch {
    return { note: "The monitor does not answer." };
  }
}

function pages(channels) {
  byId("first").parentElement.hidden = channels <= PAGE_CHANNELS;
  return Array.from({ length: Math.ceil(channels / PAGE_CHANNELS) }, (_, page) => {
    const first = page * PAGE_CHANNELS;
    return html("option", { value: first }, `${first + 1} to ${Math.min(first + PAGE_CHANNELS, channels)}`);
  });
}

async function refresh() {
  const startedMs = performance.now();
  try {
    if (!isOpen() || document.hidden) return;
    const [seconds, scaleUv] = ["span", "gain"].map((id) => Number(byId(id).value));
    const answer = await fetched(seconds), signal = answer.note ? null : answer;
    write("signal-note", answer.note ?? "");
    if (signal) redraw("first", signal.channels, pages);
    paintTraces(signal, { seconds, scaleUv, chosen });
    if (startedMs - spectraAtMs > SPECTRUM_EVERY_MS || !signal) {
      spectraAtMs = startedMs;
      paintSpectra(signal, chosen);
    }
  } finally {
    setTimeout(refresh, Math.max(EVERY_MS - (performance.now() - startedMs), 20));
  }
}

function animate(nowMs) {
  if (!isOpen()) return;
  slide(nowMs);
  requestAnimationFrame(animate);
}

function showView() {
  for (const [name, open] of [["signal", isOpen()], ["overview", !isOpen()]]) {
    byId(`${name}-view`).hidden = !open;
    byId(`${name}-tab`).ariaCurrent = open ? "page" : null;
  }
  requestAnimationFrame(animate);
}

export function showFaults({ channels, remedies }) {
  const kinds = faultKinds(channels), judged = channels.filter(({ quality }) => quality !== null).length;
  write("signal-good", judged && !kinds.length ? `✓ all ${judged} good` : "");
  redraw("remedies", kinds, () =>
    kinds.map(([kind, labels]) => html("li", {}, html("b", {}, `✕ ${kind}: ${labels.join(", ")}`), remedies?.[kind] ?? "")),
  );
}

byId("lanes").addEventListener("pointerdown", ({ target }) => {
  const label = target.closest("li")?.dataset.label;
  chosen = label === chosen ? null : label;
});
addEventListener("hashchange", showView);
showView();
refresh();
