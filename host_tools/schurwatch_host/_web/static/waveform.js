// What the charts of a window share: the time axis, the trace, and the marks of the two estimates.

import { chart, envelope, percent, scale, scaleAround, stretch } from "./chart.js";
import { h } from "./dom.js";
import { digits } from "./format.js";

/** Places sample indices, and is labelled in time from the node's estimate. */
export function timeScale({ rate, node_estimate: onset }, first, end, most = 9) {
  const [perSecond, unit] = (end - first) / rate < 1 ? [1000, "ms"] : [1, "s"];
  const timeOf = (index) => ((index - (onset ?? 0)) / rate) * perSecond;
  const time = scale(timeOf(first), timeOf(end - 1), (value) => (value ? `${digits(value, 7)} ${unit}` : "0"), most);
  return {
    share: (index) => time.share(timeOf(index)),
    ticks: time.ticks.map(({ value, text }) => ({ value: (value / perSecond) * rate + (onset ?? 0), text })),
  };
}

export function countScale(values) {
  const isLarge = Math.max(...values) - Math.min(...values) > 5000;
  return scaleAround(values, (value) => (isLarge && value ? `${digits(value / 1000, 7)}k` : digits(value, 8)), 5);
}

export function waveform(label, x, { first, end, low, high }, options = {}) {
  const y = countScale([...low, ...high]);
  return chart({ label, x, y, marks: [envelope(x, y, first, end - 1, { low, high })], ...options });
}

/** `refined` has the onset's `index` and `interval` in the window, if it was confirmed. */
export function estimateMarks(x, { node_estimate: onset }, refined) {
  const mark = (look, index) =>
    index != null && x.share(index) >= 0 && x.share(index) <= 1 &&
    h(`i.${look}`, { style: { left: percent(x.share(index)) } });
  return [
    refined?.interval && h("i.interval", { style: stretch(x, refined.interval[0] - 0.5, refined.interval[1] + 0.5) }),
    mark("refined-mark", refined?.index),
    mark("node-mark", onset),
  ];
}

export function estimateLegend({ node_estimate: onset }, refined) {
  return [
    onset != null && ["key-node", "Node’s estimate"],
    refined?.index != null && ["key-refined", "Refined"],
    refined?.interval && ["key-interval", "95 % interval"],
  ];
}
