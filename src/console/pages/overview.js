/** The first page: what needs attention, then health, the tree and the timeline. */

import {get, path} from "../lib/api.js";
import {PART_NAMES, attentionConcerns, concernList, statusConcerns} from "../lib/concerns.js";
import {box, element} from "../lib/dom.js";
import {exactly} from "../lib/format.js";
import {button} from "../lib/forms.js";
import {redraw} from "../lib/navigation.js";
import {expiryRow, keyRows, timeline} from "../lib/timeline.js";
import {tree} from "../lib/tree.js";
import {badge, caLink, callout, card, heading, note} from "../lib/widgets.js";

/** @typedef {import("../lib/types.js").Visit} Visit */
/** @typedef {import("../lib/types.js").Ca} Ca */
/** @typedef {import("../lib/types.js").Attention} Attention */

const ENTRIES_SHOWN = 3;
const CAS_IN_TIMELINE = 6;

/** @param {import("../lib/concerns.js").Concern[]} concerns */
function attentionCard(concerns) {
    return card("Needs attention",
        concerns.length ? concernList(concerns) : callout("good", "Nothing needs attention."));
}

/** @param {import("../lib/types.js").Part[]} parts */
function healthCard(parts) {
    /** @param {string} part */
    const trouble = (part) =>
        part === "safeguards" ? badge("warn", "to review") : badge("bad", "not healthy");
    return card("Health", element("ul", {class: "parts"}, parts.map(({part, healthy, detail}) =>
        element("li", {},
            box("row", element("h3", {}, PART_NAMES[part] || part),
                healthy ? badge("good", "healthy") : trouble(part)),
            healthy && note(detail)))));
}

/** @param {import("../lib/dom.js").Piece[]} scope */
function overviewHeading(...scope) {
    const now = new Date().toISOString().replace(/\.\d+/, "");
    return heading("Overview", [...scope, " at ", exactly(now)], button("Refresh", redraw));
}

/**
 * A token that is confined to one CA may not see the installation.
 * @param {string} handle
 */
async function confinedOverview(handle) {
    /** @type {[Attention[], Ca]} */
    const [entries, ca] = await Promise.all([
        get("/attention", {ca: handle, limit: ENTRIES_SHOWN}), get(path`/cas/${handle}`)]);
    return [overviewHeading("CA ", caLink(handle)),
        attentionCard(attentionConcerns(entries, handle)),
        card("Keys and expiries", timeline(keyRows(ca)))];
}

/** @param {Visit} visit */
export async function overviewPage({session}) {
    if (session.ca) {
        return confinedOverview(session.ca);
    }
    /** @type {[import("../lib/types.js").Status, Attention[],
        import("../lib/types.js").TreeCa[]]} */
    const [status, entries, nodes] = await Promise.all([
        get("/status"), get("/attention", {limit: ENTRIES_SHOWN}), get("/tree")]);
    /** @type {Ca[]} */
    const cas = await Promise.all(nodes
        .filter((node) => node.children || node.rolling || !node.local_parents.length)
        .sort((one, other) => other.children - one.children).slice(0, CAS_IN_TIMELINE)
        .map((node) => get(path`/cas/${node.handle}`)));
    return [
        overviewHeading("The installation"),
        box("columns",
            box("stack filled",
                attentionCard([...statusConcerns(status), ...attentionConcerns(entries, null)]),
                card("Certificate authorities", tree(nodes))),
            healthCard(status.parts)),
        card("Keys and expiries",
            note("The keys of the largest CAs, then the first of each kind to expire."),
            timeline([...cas.flatMap(keyRows), ...status.expiries.map(
                ({what, ca, child, time}) => expiryRow(what, child || ca, time))])),
    ];
}

/** @param {Visit} visit */
export async function attentionPage({session, name, query}) {
    const ca = session.ca || query.get("ca");
    /** @type {Attention[]} */
    const entries = await get("/attention", {ca, kind: name, limit: 1000});
    return [heading("Attention", ca ? ["At CA ", caLink(ca)] : "At all CAs"),
        attentionCard(attentionConcerns(entries, ca))];
}
