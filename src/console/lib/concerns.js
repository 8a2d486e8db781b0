/** What needs attention, in words, each with a link to where it is dealt with. */

import {path, withQuery} from "./api.js";
import {box, element} from "./dom.js";
import {DAY, count, muted, number, sentence, timeLeft, when} from "./format.js";
import {badge, caLink, childLink, link} from "./widgets.js";

/** @typedef {import("./types.js").Attention} Attention */
/** @typedef {import("./dom.js").Content} Content */
/** @typedef {{tone: "bad" | "warn", title: string, lines: Content[], more?: Content}} Concern */

/** @type {Record<string, string>} */
export const PART_NAMES = {
    database: "Database", signer: "Signer and HSM", worker: "Workers", https: "HTTPS",
    rsync: "rsync", repository: "Publication", upkeep: "Jobs and renewals",
    safeguards: "Safeguards",
};

/** @type {Map<string, ["bad" | "warn", string, string]>} */
const KINDS = new Map([
    ["forgery", ["bad", "forgery was found", "forgeries were found"]],
    ["failed_publication", ["bad", "CA fails to publish", "CAs fail to publish"]],
    ["held_withdrawal", ["warn", "withdrawal is held", "withdrawals are held"]],
    ["held_import", ["warn", "import is held", "imports are held"]],
    ["failed_job", ["bad", "job is stuck", "jobs are stuck"]],
    ["failing_parent", ["bad", "parent is failing", "parents are failing"]],
    ["failing_child", ["warn", "child is being refused", "children are being refused"]],
    ["expiring_identity", ["warn", "child identity is expiring", "child identities are expiring"]],
    ["silent_child", ["warn", "child is silent", "children are silent"]],
]);

/** @param {Attention} entry */
function subject({kind, ca, subject: name}) {
    if (!ca) {
        return [name];
    }
    if (kind === "held_import" && name) {
        return [link(path`#/cas/${ca}/imports/${name}`, `Review import ${name}`), ` at ${ca}`];
    }
    if (kind === "held_withdrawal") {
        return [link(path`#/cas/${ca}/imports`, "Review the withdrawal"), ` at ${ca}`];
    }
    if (!name) {
        return [caLink(ca)];
    }
    return kind === "failed_job" || kind === "failing_parent" ? [`${name} at `, caLink(ca)]
        : [childLink(ca, name), ` at ${ca}`];
}

/** @param {Attention} entry */
function line(entry) {
    const absent = entry.kind === "silent_child" ? "never heard from" : "";
    return [box("", subject(entry), entry.detail && muted(` · ${entry.detail}`)),
        muted(entry.kind === "failed_job" && "retry ", when(entry.time, absent))];
}

/**
 * @param {Attention[]} entries
 * @param {?string} ca to which they were limited
 * @returns {Concern[]}
 */
export function attentionConcerns(entries, ca) {
    return [...new Set(entries.map((entry) => entry.kind))].map((kind) => {
        const own = entries.filter((entry) => entry.kind === kind);
        const [tone, one, many] = KINDS.get(kind) || ["warn", kind, kind];
        const rest = own[0].total - own.length;
        const address = withQuery(path`#/attention/${kind}`, {ca});
        return {
            tone,
            title: count(own[0].total, one, many),
            lines: own.map(line),
            more: rest > 0 && (location.hash === address ? muted(`and ${number(rest)} more`)
                : link(address, `See ${number(rest)} more`)),
        };
    });
}

/**
 * Upkeep cannot renew these by itself. Children's identities come with the entries above.
 * @param {import("./types.js").Expiry} expiry
 */
function isPressing({what, time}) {
    const notice = /identity$|^offline|^CA certificate$/.test(what) ? 30 * DAY : 0;
    return what !== "child identity" && timeLeft(time) < notice;
}

/**
 * @param {import("./types.js").Status} status
 * @returns {Concern[]} without the safeguards, whose findings are entries of their own
 */
export function statusConcerns({parts, expiries}) {
    /** @type {Concern[]} */
    const failing = parts.filter((part) => !part.healthy && part.part !== "safeguards")
        .map(({part, detail}) => ({
            tone: "bad", title: `${PART_NAMES[part] || part}: not healthy`, lines: [detail],
        }));
    return failing.concat(expiries.filter(isPressing).map(({what, ca, time}) => ({
        tone: timeLeft(time) < 0 ? "bad" : "warn",
        title: `${sentence(what)} ${timeLeft(time) < 0 ? "has expired" : "expires soon"}`,
        lines: [[caLink(ca), when(time)]],
    })));
}

/** @param {Concern[]} concerns */
export function concernList(concerns) {
    const urgentFirst = ["bad", "warn"].flatMap(
        (tone) => concerns.filter((concern) => concern.tone === tone));
    return box("concerns", urgentFirst.map(({tone, title, lines, more}) => box(`concern ${tone}`,
        box("row", element("h3", {}, title), tone === "bad" && badge(tone, "urgent")),
        element("ul", {}, lines.map((each) => element("li", {}, each))), more)));
}
