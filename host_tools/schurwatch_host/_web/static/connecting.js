// How to point a node at this host's broker.

import { h } from "./dom.js";
import { notice } from "./parts.js";

const EVERY_ADDRESS = /\/\/(0\.0\.0\.0|\[::\])(?=:|$)/;
const LOOPBACK = /\/\/(localhost|127\.[\d.]+|\[::1\])(:|$)/;

export function connecting(given) {
  const broker = given.replace(EVERY_ADDRESS, `//${location.hostname}`);
  const way = (title, ...commands) => h("div.way", h("h2", title), commands.map((command) => h("pre", { tabindex: 0 }, command)));
  return h("div.stack",
    way("A sensor on a serial port",
      `schurwatch run --input /dev/ttyACM0 --rate 1000 --node pump --broker ${broker}`),
    way("A recording, to try it out", `schurwatch run --input recording.wav --node trial --broker ${broker}`),
    h("div.way", h("h2", "A MicroPython board"),
      h("p.muted", "Put ", h("code", `broker = "${broker}"`), " in its settings, then:"),
      h("pre", { tabindex: 0 }, "schurwatch deploy /dev/ttyACM0 --config node.toml")),
    LOOPBACK.test(given)
      ? notice(null, "That address works only on the host’s own machine. For nodes elsewhere, start the host with ",
        h("code", "--broker-listen 0.0.0.0:1883"), " and a password, or give ", h("code", "--broker"), " an address that they can reach.")
      : notice(null, "If the broker has a login, add ", h("code", "--user"), " and ", h("code", "--password-file"), "."));
}
