// Asks the monitor for its state ten times a second. A slow browser so delays nothing but itself.

import { showChannels } from "./channels.js";
import { byId } from "./elements.js";
import { showGaze } from "./gaze.js";
import { showAttention, showSelections } from "./ring.js";
import { isOpen, showFaults } from "./signal.js";
import { showHeadline, showHealth, showTrials } from "./summary.js";
import { showAlpha } from "./traces.js";

const EVERY_MS = 100, PATIENCE_MS = 1500;
const CUT_OFF = {
  headline: { level: "alarm", title: "Monitor stopped", detail: "attnbci monitor, or the demo, has ended. A daemon keeps running without it." },
  attention: null,
  gaze: null,
  channels: [],
  peak_hz: null,
  slope: null,
  feedback: null,
  selections: null,
  model_advice: null,
  status: null,
};

let state = { history: { span_s: 20, points: [], cues: [] }, trials: { heard: 0, scored: 0, looked: 0, recent: [] } };

async function refresh() {
  try {
    state = await (await fetch("state", { signal: AbortSignal.timeout(PATIENCE_MS) })).json();
  } catch {
    state = { ...state, ...CUT_OFF };
  }
  setTimeout(refresh, EVERY_MS);
  for (const id of ["attention", "alpha", "scalp"]) byId(id).classList.toggle("stale", !state.attention);
  byId("gaze").classList.toggle("stale", !state.gaze);
  const panels = isOpen() ? [showFaults] : [showHealth, showTrials, showAttention, showSelections, showAlpha, showGaze, showChannels];
  for (const show of [showHeadline, ...panels]) show(state);
}

refresh();
