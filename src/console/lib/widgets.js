/** What pages are built from. */

import {path} from "./api.js";
import {box, element, land} from "./dom.js";
import {button} from "./forms.js";

/** @typedef {import("./dom.js").Content} Content */
/** @typedef {"good" | "warn" | "bad" | "info" | "plain"} Tone */

/**
 * @param {string} href an address in the console
 * @param {Content[]} content
 */
export function link(href, ...content) {
    return element("a", {href}, ...content);
}

/**
 * @param {string} href
 * @param {string} text
 */
export function linkButton(href, text) {
    return element("a", {href, class: "button primary"}, text);
}

/** @param {string} ca */
export function caLink(ca) {
    return link(path`#/cas/${ca}`, ca);
}

/**
 * @param {string} ca
 * @param {string} handle
 */
export function childLink(ca, handle) {
    return link(path`#/cas/${ca}/children/${handle}`, handle);
}

/**
 * @param {Tone} tone
 * @param {string} text
 */
export function badge(tone, text) {
    return element("span", {class: `badge ${tone}`}, text);
}

/**
 * @param {Tone} tone
 * @param {Content[]} content
 */
export function callout(tone, ...content) {
    return element("p", {class: `callout ${tone}`}, ...content);
}

/** @param {Content[]} content */
export function note(...content) {
    return element("p", {class: "muted"}, ...content);
}

/**
 * @param {string} title
 * @param {Content} subtitle
 * @param {Content[]} actions
 */
export function heading(title, subtitle, ...actions) {
    return box("heading", box("", element("h1", {}, title), note(subtitle)),
        box("row", ...actions));
}

/**
 * @param {string} title
 * @param {Content[]} content
 */
export function card(title, ...content) {
    return element("section", {"class": "card", "aria-label": title}, element("h2", {}, title),
        ...content);
}

/** @param {Record<string, Content>} entries those with no content are left out */
export function facts(entries) {
    return element("dl", {class: "facts"}, ...Object.entries(entries).map(
        ([name, value]) => value && [element("dt", {}, name), element("dd", {}, value)]));
}

/** @param {Record<string, Content>} entries */
export function figures(entries) {
    return element("dl", {class: "figures"}, Object.entries(entries).map(
        ([name, value]) => box("card", element("dt", {}, name), element("dd", {}, value))));
}

/**
 * @template T
 * @param {T[] | import("./api.js").Page<T>} source a page gets a button that adds the next one
 * @param {Record<string, (row: T) => Content>} columns by heading
 * @param {string} empty what to say if there are no rows
 */
export function table(source, columns, empty) {
    let page = Array.isArray(source) ? {rows: source, next: null} : source;
    if (!page.rows.length) {
        return note(empty);
    }
    const draw = () => page.rows.map((row) => element("tr", {}, Object.entries(columns).map(
        ([name, cell]) => element("td", {"data-label": name}, box("", cell(row))))));
    const body = element("tbody", {}, draw());
    const more = button("Show more", async () => {
        if (page.next) {
            page = await page.next();
            const added = draw();
            body.append(...added);
            land(added[0] || body.rows[body.rows.length - 1]);
            more.hidden = !page.next;
        }
    });
    const head = element("tr", {}, Object.keys(columns).map(
        (name) => element("th", {scope: "col"}, name)));
    return box("", element("table", {}, element("thead", {}, head), body), page.next && more);
}
