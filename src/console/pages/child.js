/** One child, or a holder that has not enrolled. */

import {Problem, get, path, send, withQuery} from "../lib/api.js";
import {box, element} from "../lib/dom.js";
import {code, count, exactly, mixedText, muted, resources, timeLeft, when} from "../lib/format.js";
import {ask, button, field, input} from "../lib/forms.js";
import {mayWrite, notify, redraw} from "../lib/navigation.js";
import {badge, caLink, callout, card, facts, heading, link, linkButton, note, table}
    from "../lib/widgets.js";
import {childBadge} from "./ca.js";
import {downloadResponse} from "./enrol.js";

/** @typedef {import("../lib/types.js").Visit} Visit */
/** @typedef {import("../lib/types.js").Child} Child */
/** @typedef {import("../lib/types.js").Exchange} Exchange */

/**
 * @param {Visit} visit
 * @param {string} held
 */
function editAllocation({ca, name}, held) {
    ask(`Allocation of ${name}`, {
        submit: "Save",
        action: async (values) => {
            await send("PUT", path`/cas/${ca}/allocations/${name}`,
                {resources: values.text("resources"), grace: values.text("grace") || null});
            notify(`The allocation of ${name} is saved.`);
            redraw();
        },
    }, field("Resources", element("textarea", {name: "resources", rows: "6"}, held),
        "These replace the whole allocation, and certificates follow."),
    field("Grace period", input("grace", {placeholder: "none"}),
        "How long certificates keep what is taken away, such as 7d."));
}

/**
 * @param {Visit} visit
 * @param {import("../lib/types.js").Families} held
 */
function allocationCard(visit, held) {
    return card("Allocation", facts({
        "AS numbers": resources(mixedText({as: held.as})),
        "IPv4": resources(held.ipv4),
        "IPv6": resources(held.ipv6),
    }), mayWrite(visit.session)
        && box("row", button("Edit allocation", () => editAllocation(visit, mixedText(held)))));
}

/**
 * An absent set asks for everything, and an empty one for nothing.
 * @param {?string} text
 */
function requested(text) {
    return text === null ? muted("all that is allocated") : resources(text, "nothing");
}

/** @param {import("../lib/types.js").ChildKey[]} keys */
function certificatesCard(keys) {
    const current = keys.filter((key) => !key.retired_at);
    const retired = keys.length - current.length;
    return card("Certificates and requested sets", current.map((key) => box(
        `concern stack ${key.serial ? "good" : "warn"}`,
        element("h3", {}, `Class ${key.class}`),
        facts({
            "Key": code(key.ski),
            "Requested AS": requested(key.requested_as && mixedText({as: key.requested_as})),
            "Requested IPv4": requested(key.requested_ipv4),
            "Requested IPv6": requested(key.requested_ipv6),
            "Certified": resources(key.resources, "no current certificate"),
            "Expires": key.not_after && [exactly(key.not_after), muted(" · ", when(key.not_after))],
            "Serial": key.serial && code(key.serial),
            "Published at": key.uri && code(key.uri),
        }))),
    !current.length && note("This child has no current key."),
    retired > 0 && note(`It has retired ${count(retired, "key")}.`));
}

/** @param {Exchange} exchange */
function outcome({outcome: result, code: status}) {
    if (result !== "refused") {
        return result === "changed" ? badge("good", "done") : badge("plain", "no change");
    }
    return status === 1101 || status === 1104 ? badge("info", `wait ${status}`)
        : badge("bad", `refused ${status}`);
}

/** @param {Exchange[]} exchanges */
function exchangesCard(exchanges) {
    return card("Recent exchanges", table(exchanges, {
        Time: (each) => exactly(each.time),
        Request: (each) => each.type
            || muted(each.outcome === "refused" ? "unknown" : "latest poll"),
        Outcome: outcome,
        Detail: (each) => each.reason || (each.ski && ["Key ", code(each.ski)]),
    }, "No authenticated request has come from this child."),
    note("A message that fails authentication could be anyone's. "
        + "Its reason is in the worker's log."));
}

/**
 * @param {Visit} visit
 * @param {Child} child
 */
function suspension({ca, name}, child) {
    const [verb, step, effect] = child.suspended_at
        ? ["Resume", "resume", "Its certificates will be issued again."]
        : ["Suspend", "suspend", "Its certificates will be revoked, and validators will drop all "
            + "that it has signed. It keeps its keys."];
    return button(verb, () => ask(`${verb} ${name}?`, {
        submit: verb,
        action: async () => {
            await send("POST", path`/cas/${ca}/children/${name}/${step}`);
            notify(`${name} is ${child.suspended_at ? "resumed" : "suspended"}.`);
            redraw();
        },
    }, note(effect)), child.suspended_at ? {} : {class: "danger"});
}

/**
 * @param {Visit} visit
 * @param {Problem} missing why there is no such child
 */
async function holderPage(visit, missing) {
    const {session, ca, name} = visit;
    /** @type {import("../lib/types.js").Allocation[]} */
    const [held] = await get(path`/cas/${ca}/allocations`, {search: name, limit: 1});
    if (!held || held.handle !== name) {
        throw missing;
    }
    return [
        heading(name, ["Holder at ", caLink(ca), " ", badge("plain", "not enrolled")],
            mayWrite(session) && linkButton(withQuery("#/enrol", {ca, handle: name}), "Enrol it")),
        allocationCard(visit, held),
    ];
}

/** @param {Visit} visit */
export async function childPage(visit) {
    const {session, ca, name} = visit;
    const base = path`/cas/${ca}/children/${name}`;
    /** @type {Child} */
    let child;
    try {
        child = await get(base);
    } catch (error) {
        if (error instanceof Problem && error.status === 404) {
            return holderPage(visit, error);
        }
        throw error;
    }
    const local = child.local_ca;
    const identityEnd = child.identity_not_after;
    return [
        heading(name, ["Child of ", caLink(ca), " ", childBadge(child)],
            !local && button("Download parent response",
                async () => downloadResponse(await get(`${base}/response`))),
            mayWrite(session) && suspension(visit, child)),
        identityEnd && timeLeft(identityEnd) < 0 && callout("bad", "Its identity has expired, so "
            + "each of its requests is refused. Accept a new one with "
            + "hawser child replace-identity."),
        box("columns", allocationCard(visit, child.allocation), card("Enrolment", facts({
            "Enrolled": when(child.created_at),
            "Suspended": child.suspended_at && when(child.suspended_at),
            "Local CA": local && [caLink(local), " · ", link(path`#/cas/${local}/roas`, "ROAs")],
            "Last contact": !local && when(child.last_sent),
            "Identity ends": identityEnd && when(identityEnd),
        }))),
        !local && exchangesCard(await get(`${base}/exchanges`)),
        certificatesCard(child.keys),
    ];
}
