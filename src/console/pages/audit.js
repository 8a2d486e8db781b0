/** The audit log, of the installation or of one CA. */

import {getPage} from "../lib/api.js";
import {element} from "../lib/dom.js";
import {code, exactly} from "../lib/format.js";
import {filter} from "../lib/forms.js";
import {badge, card, heading, table} from "../lib/widgets.js";
import {caHeading} from "./ca.js";

const LONGEST_SHOWN = 200;

/** @param {[string, unknown]} argument */
function argumentChip([name, value]) {
    const text = value === true ? name : `${name}: ${value}`;
    return text.length <= LONGEST_SHOWN ? code(text) : element("details", {},
        element("summary", {}, `${name} (long)`), code(String(value)));
}

/** @param {import("../lib/types.js").Visit} visit */
export async function auditPage(visit) {
    const {session, ca, query} = visit;
    /** @type {import("../lib/api.js").Page<import("../lib/types.js").AuditRecord>} */
    const records = await getPage("/audit",
        {ca: ca || session.ca, search: query.get("search"), limit: 50});
    return [
        ca ? caHeading(visit, "Audit log")
            : heading("Audit log", "Every change, with who made it, newest first"),
        card("Changes", filter("Actor, operation or argument", query), table(records, {
            Time: (record) => exactly(record.time),
            Actor: (record) => record.actor,
            Operation: ({operation}) => badge(operation === "forgery" ? "bad" : "plain", operation),
            Arguments: (record) => element("div", {class: "chips"},
                Object.entries(record.arguments).map(argumentChip)),
        }, "No record matches.")),
    ];
}
