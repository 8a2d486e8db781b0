/** A CA's ROAs. */

import {getPage, path, send} from "../lib/api.js";
import {box} from "../lib/dom.js";
import {code, when} from "../lib/format.js";
import {ask, button, field, filter, form, input} from "../lib/forms.js";
import {mayWrite, notify, redraw} from "../lib/navigation.js";
import {badge, card, note, table} from "../lib/widgets.js";
import {caHeading} from "./ca.js";

/** @typedef {import("../lib/types.js").Payload} Payload */
/** @typedef {import("../lib/types.js").Roa} Roa */

/** @type {Record<string, import("../lib/widgets.js").Tone>} */
const TONES = {active: "good", pending: "info", inactive: "warn"};

/** @param {Payload} payload */
function describe({asn, prefix, max_length: most}) {
    return `AS${asn} ${prefix}-${most}`;
}

/** @param {Payload} [old] */
function payloadFields(old) {
    return [
        field("Origin AS", input("asn",
            {required: true, placeholder: "AS64496", value: old ? `AS${old.asn}` : ""})),
        field("Prefix", input("prefix",
            {required: true, placeholder: "192.0.2.0/24", value: old ? old.prefix : ""})),
        field("Maximum length", input("most", {inputmode: "numeric",
            placeholder: "that of the prefix", value: old ? String(old.max_length) : ""})),
    ];
}

/**
 * @param {string} ca
 * @param {import("../lib/forms.js").Values} values
 * @returns {Promise<Payload & {changed: boolean, covered: boolean}>}
 */
function add(ca, values) {
    const most = values.text("most");
    return send("POST", path`/cas/${ca}/roas`,
        {asn: values.text("asn"), prefix: values.text("prefix") + (most && `-${most}`)});
}

/**
 * @param {string} ca
 * @param {Payload} roa
 */
function remove(ca, {asn, prefix, max_length: most}) {
    return send("DELETE", path`/cas/${ca}/roas/AS${asn}/${`${prefix}-${most}`}`);
}

/** @param {string} notice */
function finish(notice) {
    notify(notice);
    redraw();
}

/** @param {Payload} added */
function uncovered(added) {
    return `${describe(added)} is saved, but is inactive until the CA holds that prefix.`;
}

/**
 * The new payload comes first, so that a failure leaves the route authorised.
 * @param {string} ca
 * @param {Roa} old
 */
function edit(ca, old) {
    ask(`Edit ${describe(old)}`, {
        submit: "Save",
        action: async (values) => {
            const added = await add(ca, values);
            if (describe(added) === describe(old)) {
                finish("Nothing was changed.");
            } else if (!added.covered && old.state !== "inactive") {
                finish(`${uncovered(added)} ${describe(old)} is kept.`);
            } else {
                await remove(ca, old).catch((error) => {
                    throw new Error(`it is saved, but the old one may remain: ${error.message}`);
                });
                finish(`${describe(added)} replaces ${describe(old)}.`);
            }
        },
    }, payloadFields(old));
}

/**
 * @param {string} ca
 * @param {Roa} roa
 */
function actions(ca, roa) {
    const name = describe(roa);
    return box("row", button("Edit", () => edit(ca, roa), {"aria-label": `Edit ${name}`}),
        button("Remove", () => ask(`Remove ${name}?`, {
            submit: "Remove",
            action: async () => {
                await remove(ca, roa);
                finish(`${name} is removed.`);
            },
        }, note("Routes that only this ROA authorises will become invalid or unknown.")),
        {"class": "danger", "aria-label": `Remove ${name}`}));
}

/** @param {import("../lib/types.js").Visit} visit */
export async function roasPage(visit) {
    const {session, ca, query} = visit;
    const origin = (query.get("search") || "").replace(/^AS/i, "");
    /** @type {import("../lib/api.js").Page<Roa>} */
    const roas = await getPage(path`/cas/${ca}/roas`, {search: origin && `AS${origin}-`});

    /** @type {Record<string, (roa: Roa) => import("../lib/dom.js").Content>} */
    const columns = {
        "Origin": (roa) => code(`AS${roa.asn}`),
        "Prefix": (roa) => code(roa.prefix),
        "Max. length": (roa) => String(roa.max_length),
        "State": (roa) => badge(TONES[roa.state] || "plain", roa.state),
        "Expires": (roa) => roa.not_after && when(roa.not_after),
    };
    if (mayWrite(session)) {
        columns[""] = (roa) => actions(ca, roa);
    }
    /** @type {import("../lib/forms.js").Action} */
    const action = async (values) => {
        const added = await add(ca, values);
        const outcome = added.changed ? "is added" : "was there already";
        finish(added.covered ? `${describe(added)} ${outcome}.` : uncovered(added));
    };
    return [
        caHeading(visit, "ROAs"),
        mayWrite(session)
            && card("Add a ROA", form({submit: "Add", inline: true, action}, payloadFields())),
        card("ROAs", filter("Only this origin AS", query),
            table(roas, columns, origin ? "No ROA has that origin." : "This CA has no ROAs."),
            note("A pending ROA waits to be signed. An inactive one is for a prefix that the CA "
                + "does not hold.")),
    ];
}
