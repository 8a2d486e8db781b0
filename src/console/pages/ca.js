/** The list of CAs, and a CA's keys, children and allocations. */

import {get, getPage, path, withQuery} from "../lib/api.js";
import {attentionConcerns, concernList} from "../lib/concerns.js";
import {element} from "../lib/dom.js";
import {DAY, code, mixedText, muted, number, resources, timeLeft, when} from "../lib/format.js";
import {button, filter} from "../lib/forms.js";
import {mayWrite, redraw} from "../lib/navigation.js";
import {expiryRow, keyBadge, keyRows, timeline} from "../lib/timeline.js";
import {tree} from "../lib/tree.js";
import {badge, caLink, card, childLink, heading, link, linkButton, table} from "../lib/widgets.js";

/** @typedef {import("../lib/types.js").Visit} Visit */
/** @typedef {import("../lib/types.js").Ca} Ca */
/** @typedef {import("../lib/types.js").Parent} Parent */
/** @typedef {import("../lib/types.js").Rollover} Rollover */
/** @typedef {import("../lib/types.js").ChildSummary} ChildSummary */

const TABS = {"Keys": "", "Children": "/children", "Allocations": "/allocations", "ROAs": "/roas",
    "Imports": "/imports", "Audit log": "/audit"};

/** @type {Record<string, string>} */
const PURPOSES = {
    "bpki-anchor": "BPKI anchor", "bpki-message": "BPKI certificate", "ocsp": "OCSP certificate",
};

/**
 * @param {Visit} visit
 * @param {keyof TABS} current
 */
export function caHeading({session, ca}, current) {
    return [
        heading(ca, "Certificate authority", button("Refresh", redraw),
            mayWrite(session) && linkButton(withQuery("#/enrol", {ca}), "Enrol a child")),
        element("nav", {"class": "tabs", "aria-label": "This CA"}, Object.entries(TABS).map(
            ([name, tail]) => element("a", {
                "href": path`#/cas/${ca}` + tail, "aria-current": name === current && "page",
            }, name))),
    ];
}

/** @param {ChildSummary} child */
export function childBadge(child) {
    if (child.suspended_at) {
        return badge("bad", "suspended");
    }
    if (!child.local_ca && timeLeft(child.last_sent || child.created_at) < -DAY) {
        return badge("warn", "silent");
    }
    return child.certificates ? badge("good", "certified") : badge("plain", "no certificate");
}

/** @param {Visit} visit */
export async function caListPage(visit) {
    const {session, query} = visit;
    if (session.ca) {
        return caPage({...visit, ca: session.ca});
    }
    /** @type {[import("../lib/types.js").TreeCa[],
        import("../lib/api.js").Page<import("../lib/types.js").CaSummary>]} */
    const [nodes, cas] = await Promise.all([
        get("/tree"), getPage("/cas", {search: query.get("search")})]);
    return [
        heading("Certificate authorities", "Those whose keys this installation manages"),
        card("Tree", tree(nodes)),
        card("All CAs", filter("Handle starts with", query), table(cas, {
            CA: (ca) => caLink(ca.handle),
            Under: (ca) => ca.trust_anchor ? badge("info", "trust anchor")
                : ca.local_parents.join(", ") || muted("no local parent"),
            Children: (ca) => link(path`#/cas/${ca.handle}/children`, number(ca.children)),
            Created: (ca) => when(ca.created_at),
        }, "No CA matches.")),
    ];
}

/**
 * @param {Ca} ca
 * @param {Rollover[]} rollovers
 */
function caTimeline(ca, rollovers) {
    const inUse = ca.keys.filter((key) => key.state !== "retired");
    return timeline([
        ...keyRows(ca),
        ...rollovers.filter((each) => each.next_step_at).map((each) =>
            expiryRow(`rollover: ${each.next_step}`, `class ${each.class}`, each.next_step_at)),
        ...inUse.filter((key) => key.manifest_next_update).map((key) =>
            expiryRow("manifest and CRL", `key ${key.ski.slice(0, 8)}`, key.manifest_next_update)),
        ...inUse.filter((key) => key.purpose !== "resource").map((key) =>
            expiryRow(PURPOSES[key.purpose] || key.purpose, "", key.not_after)),
    ]);
}

/** @param {Visit} visit */
export async function caPage(visit) {
    const base = path`/cas/${visit.ca}`;
    /** @type {[Ca, Parent[], Rollover[], import("../lib/types.js").Attention[]]} */
    const [ca, parents, rollovers, entries] = await Promise.all([get(base), get(`${base}/parents`),
        get(`${base}/rollover`), get("/attention", {ca: visit.ca, limit: 3})]);
    return [
        caHeading(visit, "Keys"),
        entries.length > 0
            && card("Needs attention", concernList(attentionConcerns(entries, ca.handle))),
        card("Keys and expiries", caTimeline(ca, rollovers)),
        card("Resource keys", table(ca.keys.filter((key) => key.purpose === "resource"), {
            Class: (key) => key.class,
            Key: (key) => code(key.ski),
            State: (key) => keyBadge(key.state),
            Since: (key) => when(key.state_since),
            Resources: (key) => resources(key.resources),
        }, "This CA has no resource key yet.")),
        card("Parents", table(parents, {
            "Parent": (parent) => parent.service_uri ? parent.name : caLink(parent.name),
            "State": (parent) => badge(parent.error ? "bad" : "plain", parent.state),
            "Service": (parent) => parent.service_uri && code(parent.service_uri),
            "Last success": (parent) => parent.service_uri && when(parent.last_success),
        }, ca.trust_anchor ? "A trust anchor has none." : "This CA has no parent yet.")),
    ];
}

/** @param {Visit} visit */
export async function childrenPage(visit) {
    const {ca, query} = visit;
    /** @type {import("../lib/api.js").Page<ChildSummary>} */
    const children = await getPage(path`/cas/${ca}/children`, {search: query.get("search")});
    return [caHeading(visit, "Children"),
        card("Children", filter("Handle starts with", query), table(children, {
            "Child": (child) => childLink(ca, child.handle),
            "State": childBadge,
            "Certificates": (child) => number(child.certificates),
            "Last contact": (child) => child.local_ca ? muted("local CA") : when(child.last_sent),
            "Enrolled": (child) => when(child.created_at),
        }, query.get("search") ? "No child matches." : "No child has enrolled yet."))];
}

/** @param {Visit} visit */
export async function allocationsPage(visit) {
    const {ca, query} = visit;
    /** @type {import("../lib/api.js").Page<import("../lib/types.js").Allocation>} */
    const holders = await getPage(path`/cas/${ca}/allocations`, {search: query.get("search")});
    return [caHeading(visit, "Allocations"),
        card("Allocations", filter("Handle starts with", query), table(holders, {
            Holder: (holder) => childLink(ca, holder.handle),
            Resources: (holder) => resources(mixedText(holder)),
        }, query.get("search") ? "No holder matches." : "Nothing is allocated yet."))];
}
