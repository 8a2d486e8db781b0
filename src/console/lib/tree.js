/** The CAs as a picture. It is nested lists, so it reads in order and folds on a narrow screen. */

import {path} from "./api.js";
import {box, element} from "./dom.js";
import {DAY, count, fromNow, timeLeft} from "./format.js";
import {link, note} from "./widgets.js";

/** @typedef {import("./types.js").TreeCa} TreeCa */

const BRANCHES_SHOWN = 8;

/**
 * @param {TreeCa} ca
 * @returns {[import("./widgets.js").Tone, string]}
 */
function condition(ca) {
    if (!ca.not_after) {
        return ["warn", "not certified"];
    }
    const left = timeLeft(ca.not_after);
    if (left < 0) {
        return ["bad", `expired ${fromNow(ca.not_after)}`];
    }
    return ca.rolling ? ["info", "rolling its key"]
        : [left < 30 * DAY ? "warn" : "good", `expires ${fromNow(ca.not_after)}`];
}

/**
 * @param {?string} href
 * @param {string} tone
 * @param {string} name
 * @param {string[]} lines
 * @param {HTMLElement[]} below
 */
function node(href, tone, name, lines, below = []) {
    return element("li", {},
        element(href ? "a" : "div", {class: `node ${tone}`, href: href || false},
            element("strong", {}, name), lines.map((line) => element("small", {}, line))),
        below.length > 0 && element("ul", {}, below));
}

/** @param {TreeCa[]} cas */
export function tree(cas) {
    const bySize = [...cas].sort((one, other) => other.children - one.children);
    const drawn = new Set();

    /**
     * @param {TreeCa} ca
     * @returns {HTMLElement}
     */
    function branch(ca) {
        const address = path`#/cas/${ca.handle}`;
        const [tone, state] = condition(ca);
        if (drawn.has(ca)) {
            return node(address, tone, ca.handle, ["also under another parent"]);
        }
        drawn.add(ca);
        const below = bySize.filter((each) => each.local_parents.includes(ca.handle))
            .slice(0, BRANCHES_SHOWN).map(branch);
        const hidden = ca.local_children - below.length;
        const remote = ca.children - ca.local_children;
        if (hidden > 0) {
            below.push(node(`${address}/children`, "plain", count(hidden, "more CA"), []));
        }
        if (remote > 0) {
            below.push(node(`${address}/children`, "plain",
                count(remote, "remote child", "remote children"), []));
        }
        const role = ca.offline ? "offline trust anchor" : "trust anchor";
        return node(address, tone, ca.handle, ca.trust_anchor ? [role, state] : [state], below);
    }

    const roots = bySize.filter((ca) => !ca.local_parents.length || ca.remote_parents.length);
    const items = roots.slice(0, BRANCHES_SHOWN).map((ca) => ca.remote_parents.length
        ? node(null, "plain", ca.remote_parents.join(", "), ["remote parent"], [branch(ca)])
        : branch(ca));
    if (!items.length) {
        return note("There is no CA yet. Make one with hawser ca create.");
    }
    return box("tree", element("ul", {}, items), roots.length > items.length
        && link("#/cas", `and ${count(roots.length - items.length, "more root")}`));
}
