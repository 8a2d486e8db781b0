/** One query, read as a handle, as resources, or as both. */

import {Problem, getPage, path} from "../lib/api.js";
import {number, resources} from "../lib/format.js";
import {explain} from "../lib/forms.js";
import {badge, caLink, callout, card, childLink, heading, link, table} from "../lib/widgets.js";

/** @typedef {import("../lib/api.js").Page<import("../lib/types.js").Holder>} Holders */

const LIMIT = 50;

/**
 * Handles are case-sensitive, but a registry's are mostly of one case.
 * @template T
 * @param {string} target
 * @param {string} text
 * @param {import("../lib/api.js").Parameters} query
 * @returns {Promise<?import("../lib/api.js").Page<T>>}
 */
async function byHandle(target, text, query) {
    for (const search of new Set([text, text.toUpperCase(), text.toLowerCase()])) {
        /** @type {import("../lib/api.js").Page<T>} */
        const page = await getPage(target, {...query, search, limit: LIMIT});
        if (page.rows.length) {
            return page;
        }
    }
    return null;
}

/**
 * @param {string} title
 * @param {string} column the heading of the resources
 * @param {Holders} holders
 */
function holdersCard(title, column, holders) {
    return card(title, table(holders, {
        Holder: (holder) => childLink(holder.ca, holder.handle),
        At: (holder) => caLink(holder.ca),
        State: (holder) => holder.enrolled
            ? badge("good", holder.local_ca ? "local CA" : "enrolled")
            : badge("plain", "not enrolled"),
        [column]: (holder) => resources(holder.resources),
    }, "Nobody holds any part of that."));
}

/**
 * @param {string} text
 * @param {?string} ca
 */
async function resourcesCard(text, ca) {
    const wanted = text.replace(/(^|[-,\s])(?:AS ?)?(\d+)(?=$|[-,\s])/gi, "$1AS$2");
    try {
        return holdersCard(`Holders of ${wanted}`, "Matching resources",
            await getPage("/search", {ca, resources: wanted, limit: LIMIT}));
    } catch (error) {
        if (error instanceof Problem && error.status === 400) {
            return callout("warn", explain(error));
        }
        throw error;
    }
}

/** @param {import("../lib/types.js").Visit} visit */
export async function searchPage({session: {ca}, query}) {
    const text = (query.get("q") || "").trim();
    const isHandle = /^[-\w/]+$/.test(text);
    const isResource = /[.:]|^(AS ?)?\d+($|[-,\s])/i.test(text);
    /** @type {[?HTMLElement, ?Holders,
        ?import("../lib/api.js").Page<import("../lib/types.js").CaSummary>]} */
    const [held, holders, cas] = await Promise.all([
        isResource ? resourcesCard(text, ca) : null,
        isHandle ? byHandle("/search", text, {ca}) : null,
        isHandle && !ca ? byHandle("/cas", text, {}) : null,
    ]);
    return [
        heading("Search", text && `For “${text}”`),
        held,
        holders && holdersCard("Holders and children", "Allocation", holders),
        cas && card("Certificate authorities", table(cas, {
            CA: (each) => caLink(each.handle),
            Children: (each) => number(each.children),
            ROAs: (each) => link(path`#/cas/${each.handle}/roas`, "Show ROAs"),
        }, "")),
        !held && !holders && !cas && callout("info", "Nothing was found. Give the start of a "
            + "handle, an AS number such as AS64496, or a prefix such as 192.0.2.0/24."),
    ];
}
