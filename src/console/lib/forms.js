/** Buttons, forms and dialogs. Each runs one action at a time, and shows why it failed. */

import {Problem, withQuery} from "./api.js";
import {box, element, land} from "./dom.js";
import {sentence} from "./format.js";
import {go, notify, redraw} from "./navigation.js";

/** @typedef {import("./dom.js").Content} Content */
/** @typedef {(values: Values) => Promise<void> | void} Action */

export class Values {
    /** @param {HTMLFormElement} source */
    constructor(source) {
        this.data = new FormData(source);
    }

    /** @param {string} name */
    text(name) {
        return String(this.data.get(name) || "").trim();
    }

    /** @param {string} name */
    flag(name) {
        return this.data.has(name);
    }

    /** @param {string} name */
    file(name) {
        const file = this.data.get(name);
        return file instanceof File && file.name ? file : null;
    }
}

/** @param {unknown} error */
export function explain(error) {
    return sentence(error instanceof Error ? error.message : String(error));
}

/**
 * The control is not made `disabled`, which would take the focus from it.
 * @param {HTMLElement} control
 * @param {() => unknown} action
 * @param {(text: string) => void} report
 */
async function attempt(control, action, report) {
    if (control.hasAttribute("aria-disabled")) {
        return;
    }
    control.setAttribute("aria-disabled", "true");
    try {
        await action();
    } catch (error) {
        report(explain(error));
        if (error instanceof Problem && error.status === 401) {
            redraw();
        }
    } finally {
        control.removeAttribute("aria-disabled");
    }
}

/**
 * @param {string} text
 * @param {() => unknown} action
 * @param {Record<string, string>} attributes
 */
export function button(text, action, attributes = {}) {
    const made = element("button", {type: "button", ...attributes}, text);
    made.addEventListener("click", () => attempt(made, action, notify));
    return made;
}

let fields = 0;

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {string} [hint]
 */
export function field(label, control, hint) {
    control.id = `field-${++fields}`;
    if (hint) {
        control.setAttribute("aria-describedby", `${control.id}-hint`);
    }
    return box("field", element("label", {for: control.id}, label), control,
        hint && element("p", {id: `${control.id}-hint`, class: "muted"}, hint));
}

/**
 * @param {string} name
 * @param {Record<string, string | boolean>} attributes
 */
export function input(name, attributes = {}) {
    return element("input", {name, autocomplete: "off", autocapitalize: "off", spellcheck: "false",
        ...attributes});
}

/**
 * @param {string} name
 * @param {string} label
 */
export function checkbox(name, label) {
    return element("label", {}, input(name, {type: "checkbox"}), ` ${label}`);
}

/**
 * @param {{submit: string, action: Action, inline?: boolean, cancel?: HTMLElement}} options
 * @param {Content[]} content
 */
export function form({submit, action, inline, cancel}, ...content) {
    const failure = element("p", {class: "callout bad", role: "alert"});
    const control = element("button", {class: "primary"}, submit);
    const made = element("form", {class: inline ? "inline" : "stack"}, ...content, failure,
        box("row", cancel, control));
    made.addEventListener("submit", (event) => {
        event.preventDefault();
        failure.replaceChildren();
        attempt(control, () => action(new Values(made)), (text) => {
            if (made.isConnected) {
                failure.textContent = text;
            } else {
                notify(text);
            }
        });
    });
    return made;
}

/**
 * A form that puts its text in the page's address, as `search`.
 * @param {string} label
 * @param {URLSearchParams} query
 */
export function filter(label, query) {
    const address = location.hash.split("?")[0];
    const made = form({
        submit: "Filter",
        inline: true,
        action: (values) => go(withQuery(address, {search: values.text("search")})),
    }, field(label, input("search", {type: "search", value: query.get("search") || ""})));
    made.classList.add("filter");
    return made;
}

/**
 * Asks before acting. The focus starts in the first field, or else on Cancel.
 * @param {string} title
 * @param {{submit: string, action: Action}} options
 * @param {Content[]} content
 */
export function ask(title, {submit, action}, ...content) {
    const dialog = element("dialog", {"aria-label": title}, element("h2", {}, title));
    dialog.append(form({
        submit,
        cancel: button("Cancel", () => dialog.close()),
        action: async (values) => {
            await action(values);
            dialog.close();
        },
    }, ...content));
    dialog.addEventListener("close", () => dialog.remove());
    document.body.append(dialog);
    dialog.showModal();
}

/**
 * Puts the result of a form in its place.
 * @param {HTMLElement} old
 * @param {HTMLElement} result
 */
export function succeed(old, result) {
    old.replaceWith(result);
    land(result);
}
