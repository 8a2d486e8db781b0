/** RFC 8183: a child's request in, the parent response out. */

import {Problem, get, path, send, withQuery} from "../lib/api.js";
import {box, download, element} from "../lib/dom.js";
import {code, mixedText, resources} from "../lib/format.js";
import {button, checkbox, field, form, input, succeed} from "../lib/forms.js";
import {mayWrite, redraw} from "../lib/navigation.js";
import {callout, card, childLink, facts, heading} from "../lib/widgets.js";

/** @typedef {import("../lib/types.js").ParentResponse} ParentResponse */

/** @param {ParentResponse} response */
export function downloadResponse(response) {
    download(`${response.handle.replace(/\//g, "_")}-parent-response.xml`,
        response.parent_response);
}

/**
 * @param {string} ca
 * @param {ParentResponse} response
 */
async function enrolled(ca, response) {
    // The child is enrolled whether or not this can be read.
    /** @type {?import("../lib/types.js").Child} */
    const child = await get(path`/cas/${ca}/children/${response.handle}`).catch(() => null);
    const held = child && mixedText(child.allocation);
    return card(`${response.handle} is enrolled`,
        held === "" && callout("warn", "It has no allocation, so it cannot get a certificate yet."),
        box("row",
            button("Download parent response", () => downloadResponse(response),
                {class: "primary"}),
            button("Enrol another", redraw)),
        facts({
            Child: childLink(ca, response.handle),
            Allocation: held && resources(held),
            Service: code(response.service_uri),
        }),
        field("Parent response", element("textarea", {rows: "12", readonly: true},
            response.parent_response), "Give this to the child."));
}

/** @param {import("../lib/types.js").Visit} visit */
export async function enrolPage({session, query}) {
    if (!mayWrite(session)) {
        throw new Problem(403, "this needs the role operator");
    }
    /** @type {import("../lib/types.js").TreeCa[]} */
    const nodes = session.ca ? [] : await get("/tree");
    const likely = nodes.sort((one, other) => Number(one.trust_anchor) - Number(other.trust_anchor)
        || other.children - one.children).map((node) => node.handle);

    /** @type {import("../lib/forms.js").Action} */
    const action = async (values) => {
        const [ca, pasted, file] = [values.text("ca"), values.text("request"), values.file("file")];
        if (Boolean(pasted) === Boolean(file)) {
            throw new Error("either paste the child's request or choose its file");
        }
        const target = withQuery(path`/cas/${ca}/children`,
            {handle: values.text("handle"), offer: values.flag("offer")});
        succeed(request, await enrolled(ca, await send("POST", target, file || {request: pasted})));
    };
    const request = card("Child request", form({submit: "Enrol", action},
        field("Paste the request", element("textarea",
            {name: "request", rows: "9", spellcheck: "false", placeholder: "<child_request …>"})),
        field("Or choose its file", input("file", {type: "file"})),
        field("Parent CA", input("ca", {required: true, list: "cas", readonly: Boolean(session.ca),
            value: session.ca || query.get("ca") || likely[0] || ""})),
        element("datalist", {id: "cas"}, likely.map((value) => element("option", {value}))),
        field("Handle", input("handle", {value: query.get("handle") || ""}),
            "The holder whose allocation it gets. If empty, the handle that it asks for: check "
            + "that this is its own."),
        checkbox("offer", "Offer our publication service")));
    return [heading("Enrol a child", "Take its RFC 8183 request, and give it the parent response"),
        request];
}
