// The spectrum of every EEG channel as a thin line, with their median as a thick one.

import { byId } from "./elements.js";
import { COLOURS, isBad } from "./scope.js";

const LOW_DB = -20, HIGH_DB = 60, TOP_HZ = 70;

function median(rows) {
  return rows[0].spectrum.map((_, at) => rows.map(({ spectrum }) => spectrum[at]).sort((a, b) => a - b)[rows.length >> 1]);
}

export function paintSpectra(signal, chosen) {
  const canvas = byId("spectra"), ratio = Math.min(devicePixelRatio, 2);
  const { clientWidth: width, clientHeight: height } = canvas.parentElement;
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  context.lineJoin = "round";
  const [left, right, top, bottom] = [30, width - 22, 8, height - 20];
  const x = (hz) => left + ((right - left) * hz) / TOP_HZ;
  const y = (db) => bottom - ((bottom - top) * (Math.max(db, LOW_DB) - LOW_DB)) / (HIGH_DB - LOW_DB);

  Object.assign(context, { font: "12px system-ui, sans-serif", textBaseline: "middle", textAlign: "center" });
  for (let hz = 0; hz <= TOP_HZ; hz += 10) {
    context.fillStyle = "#56627366";
    context.fillRect(Math.round(x(hz)), top, 1, bottom - top);
    context.fillStyle = "#b9c3cf";
    context.fillText(hz === TOP_HZ ? `${hz} Hz` : hz, x(hz), bottom + 12);
  }
  for (let db = LOW_DB; db <= HIGH_DB; db += 20) context.fillText(String(db).replace("-", "−"), left - 16, y(db));

  function line(spectrum, strokeStyle, lineWidth, dash = []) {
    Object.assign(context, { strokeStyle, lineWidth }).setLineDash(dash);
    context.beginPath();
    spectrum.forEach((db, at) => context.lineTo(x(at + 1), y(db)));
    context.stroke();
  }
  const known = (signal?.rows ?? []).filter(({ spectrum }) => spectrum.length && !spectrum.includes(null));
  const eeg = known.filter(({ kind }) => kind === "eeg"), good = eeg.filter((row) => !isBad(row));
  for (const row of good) line(row.spectrum, `${COLOURS.other}50`, 1);
  const middle = eeg.length ? median(eeg) : [];
  line(middle, "#f4f6f8", 2.5);
  for (const row of eeg.filter(isBad)) line(row.spectrum, COLOURS.bad, 1.5, [5, 3]);
  for (const row of known.filter(({ label }) => label === chosen)) line(row.spectrum, COLOURS.chosen, 2.5);
  const peak = middle.length ? `The median is highest at ${middle.indexOf(Math.max(...middle)) + 1} Hz.` : "";
  canvas.setAttribute("aria-label", `Spectra of ${eeg.length} channels. ${peak}`);
}
