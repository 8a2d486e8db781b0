/** Key states and expiries on a logarithmic axis: a manifest has hours, an anchor years. */

import {box, element} from "./dom.js";
import {DAY, HOUR, YEAR, muted, sentence, timeLeft, when} from "./format.js";
import {badge, note} from "./widgets.js";

/** @typedef {import("./widgets.js").Tone} Tone */

/**
 * A row with a start is a bar, and one without is a mark.
 * @typedef {{label: import("./dom.js").Content, tone: Tone, start?: string, end: ?string}} Row
 */

const NOW_PERCENT = 20;
const HORIZON = 25 * YEAR;

/** @type {[string, number][]} */
const TICKS = [["1 year ago", -YEAR], ["now", 0], ["1 day", DAY],
    ["1 week", 7 * DAY], ["1 month", YEAR / 12], ["1 year", YEAR], ["10 years", 10 * YEAR]];

/** @type {Record<string, Tone>} */
const TONES = {staged: "info", active: "good", retiring: "warn"};

/** @param {string} state of a key */
export function keyBadge(state) {
    return badge(TONES[state] || "plain", state);
}

/** @param {number} offset from now */
function percent(offset) {
    const share = Math.min(1, Math.log1p(Math.abs(offset) / HOUR) / Math.log1p(HORIZON / HOUR));
    return NOW_PERCENT + share * (offset < 0 ? -NOW_PERCENT : 100 - NOW_PERCENT);
}

/**
 * @param {HTMLElement} item
 * @param {number} offset
 */
function place(item, offset) {
    item.style.left = `${percent(offset)}%`;
    return item;
}

/** @param {Row} row */
function drawRow({label, tone, start, end}) {
    const until = end ? timeLeft(end) : 0;
    const from = start ? Math.min(timeLeft(start), until) : until;
    const shape = place(box(`${start ? "span" : "mark"} ${until < 0 ? "bad" : tone}`), from);
    if (start) {
        shape.style.width = `${percent(until) - percent(from)}%`;
    }
    const ticks = TICKS.map(([, offset]) => place(box(offset ? "tick" : "tick now"), offset));
    return element("li", {}, box("", label), box("track", ticks, shape),
        box("", when(end, "not certified")));
}

/** @param {Row[]} rows */
export function timeline(rows) {
    if (!rows.length) {
        return note("Nothing has been certified yet.");
    }
    const labels = TICKS.map(([text, offset]) => place(element("small", {}, text), offset));
    return element("ul", {class: "timeline"},
        element("li", {"aria-hidden": "true"}, box(""), box("track", labels), box("")),
        rows.map(drawRow));
}

/**
 * A bar for each resource key in use, from when it entered its state until its certificate ends.
 * @param {import("./types.js").Ca} ca
 * @returns {Row[]}
 */
export function keyRows(ca) {
    return ca.keys.filter((key) => key.purpose === "resource" && key.state !== "retired")
        .map((key) => ({
            label: [`${ca.handle} `, muted(`key ${key.ski.slice(0, 8)} `), keyBadge(key.state)],
            tone: TONES[key.state],
            start: key.state_since,
            end: key.not_after,
        }));
}

/**
 * @param {string} what
 * @param {string} whose
 * @param {?string} end
 * @returns {Row}
 */
export function expiryRow(what, whose, end) {
    return {label: [sentence(what), whose && muted(` · ${whose}`)], tone: "plain", end};
}
