/** How a page asks for another, or to be drawn again. main.js listens. */

import {frame} from "./dom.js";

export const REDRAW = "hawser-redraw";
const NOTICE_MS = 8000;
let noticeTimer = 0;

/** @param {string} text is shown for a while, and read out by a screen reader */
export function notify(text) {
    const notice = frame("notice");
    notice.textContent = text;
    clearTimeout(noticeTimer);
    noticeTimer = setTimeout(() => notice.replaceChildren(), NOTICE_MS);
}

export function redraw() {
    dispatchEvent(new Event(REDRAW));
}

/** @param {string} address such as "#/cas" */
export function go(address) {
    if (location.hash === address) {
        redraw();
    } else {
        frame("page").setAttribute("aria-busy", "true");
        location.hash = address;
    }
}

/** @param {import("./types.js").Session} session */
export function mayWrite(session) {
    return session.role !== "viewer";
}
