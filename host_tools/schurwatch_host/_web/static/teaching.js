// Sends a change to a node's settings, and says how far it has got.

import { send } from "./api.js";
import { h } from "./dom.js";
import { badge } from "./parts.js";

/** Gives `teach(method, body)`, which resolves to null, or to why the host refused. */
export function teacher(app, node) {
  return async (method, body) => {
    try {
      await send("POST", `api/v1/${method}`, { node, ...body });
    } catch ({ message }) {
      app.redraw();
      return message;
    }
    await app.reload();
    return null;
  };
}

export function progress({ config, condition }) {
  return h("span.progress", { role: "status" }, progressBadge(config, condition));
}

function progressBadge({ version, in_force: inForce, refused, pending }, { status, rate }) {
  if (refused) return badge("Refused by the node", "bad");
  if (!pending) return version > 0 && badge("Applied on the node", "good");
  if (status !== "online") return badge("Applies when the node is back", "warn");
  return badge(rate && inForce === null ? "Upgrade the node to apply this" : "Waiting for the node…", "warn");
}
