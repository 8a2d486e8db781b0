/** The only way that the console makes elements. A string always becomes text, never markup. */

/** @typedef {Node | string | false | null | undefined} Piece */
/** @typedef {Piece | Piece[]} Content */

/** @param {Content[]} content */
function pieces(content) {
    return content.flat().flatMap((piece) => piece ? [piece] : []);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | boolean>} attributes one that is false is left out
 * @param {Content[]} content
 */
export function element(tag, attributes = {}, ...content) {
    const made = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) {
        if (value !== false) {
            made.setAttribute(name, value === true ? "" : value);
        }
    }
    fill(made, ...content);
    return made;
}

/**
 * @param {Element} parent
 * @param {Content[]} content
 */
export function fill(parent, ...content) {
    parent.replaceChildren();
    for (const piece of pieces(content)) {
        parent.append(piece);
    }
}

/**
 * @param {string} classes
 * @param {Content[]} content
 */
export function box(classes, ...content) {
    return element("div", {class: classes || false}, ...content);
}

/** @param {string} id of an element of index.html */
export function frame(id) {
    const found = document.getElementById(id);
    if (!found) {
        throw new Error(`index.html has no element ${id}`);
    }
    return found;
}

/**
 * Moves the focus to an element that is no control.
 * @param {HTMLElement} target
 */
export function land(target) {
    target.tabIndex = -1;
    target.focus();
}

/**
 * @param {string} name
 * @param {string} text
 */
export function download(name, text) {
    const href = URL.createObjectURL(new Blob([text], {type: "application/octet-stream"}));
    element("a", {href, download: name}).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
}
