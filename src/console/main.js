/** The frame: signing in, the bar, and which page an address shows. */

import {Problem, forgetToken, get, hasToken, setToken, withQuery} from "./lib/api.js";
import {box, element, fill, frame, land} from "./lib/dom.js";
import {MINUTE, fromNow} from "./lib/format.js";
import {button, explain, field, form, input} from "./lib/forms.js";
import {REDRAW, go, mayWrite, redraw} from "./lib/navigation.js";
import {callout, heading, link} from "./lib/widgets.js";
import {auditPage} from "./pages/audit.js";
import {allocationsPage, caListPage, caPage, childrenPage} from "./pages/ca.js";
import {childPage} from "./pages/child.js";
import {enrolPage} from "./pages/enrol.js";
import {importPage, importsPage} from "./pages/imports.js";
import {attentionPage, overviewPage} from "./pages/overview.js";
import {roasPage} from "./pages/roas.js";
import {searchPage} from "./pages/search.js";

/** @typedef {import("./lib/types.js").Session} Session */
/** @typedef {import("./lib/dom.js").Content} Content */

/** @type {[string, (visit: import("./lib/types.js").Visit) => Promise<Content[]>][]} */
const ROUTES = [
    ["", overviewPage],
    ["attention/NAME", attentionPage],
    ["search", searchPage],
    ["enrol", enrolPage],
    ["audit", auditPage],
    ["cas", caListPage],
    ["cas/CA", caPage],
    ["cas/CA/children", childrenPage],
    ["cas/CA/children/NAME", childPage],
    ["cas/CA/allocations", allocationsPage],
    ["cas/CA/roas", roasPage],
    ["cas/CA/imports", importsPage],
    ["cas/CA/imports/NAME", importPage],
    ["cas/CA/audit", auditPage],
];

const page = frame("page");
const search = input("q", {
    "type": "search",
    "placeholder": "Search by handle, prefix or AS number",
    "aria-label": "Search by handle, prefix or AS number",
});

/** @type {?Session} */
let session = null;
let visits = 0;

function address() {
    const [route, ...query] = location.hash.replace(/^#\/?/, "").split("?");
    return {segments: route.split("/"), query: new URLSearchParams(query.join("?"))};
}

function focusHeading() {
    const title = page.querySelector("h1");
    if (title) {
        land(title);
    }
}

function signOut() {
    setToken(null);
    redraw();
}

function drawBar() {
    const brand = element("a", {class: "brand", href: "#/"},
        element("img", {src: "icon.svg", alt: "", width: "26", height: "26"}), "Hawser");
    if (!session) {
        fill(frame("bar"), brand);
        return;
    }
    const searchForm = element("form", {role: "search"}, search);
    searchForm.addEventListener("submit", (event) => {
        event.preventDefault();
        go(withQuery("#/search", {q: search.value.trim()}));
    });
    const expiry = session.expires_at ? `expires ${fromNow(session.expires_at)}` : "never expires";
    fill(frame("bar"), button("Skip to the page", focusHeading, {class: "skip"}), brand,
        element("nav", {"aria-label": "Main"}, link("#/", "Overview"), link("#/cas", "CAs"),
            mayWrite(session) && link("#/enrol", "Enrol a child"), link("#/audit", "Audit log")),
        searchForm,
        box("who", element("span", {title: `This token ${expiry}`},
            `${session.name} · ${session.role}${session.ca ? ` of ${session.ca}` : ""}`),
        button("Sign out", signOut)));
}

/** @param {string} reason why the last token no longer serves, if there was one */
function signInPage(reason) {
    /** @type {import("./lib/forms.js").Action} */
    const action = async (values) => {
        if (!/^[!-~]+$/.test(values.text("token"))) {
            throw new Error("that is not a token: one starts with hawser_ and has no spaces");
        }
        setToken(values.text("token"));
        await get("/session").catch((error) => {
            forgetToken(values.text("token"));
            throw new Error(error.message);
        });
        redraw();
    };
    return [box("card narrow", heading("Sign in", "The console of this RPKI certificate authority"),
        callout("warn", reason),
        form({submit: "Sign in", action},
            field("API token", input("token", {type: "password", required: true}),
                "Make one with: hawser token create NAME --role operator")))];
}

/** @param {Session} current */
function routedPage(current) {
    const {segments, query} = address();
    for (const [pattern, draw] of ROUTES) {
        const wanted = pattern.split("/");
        if (wanted.length === segments.length && wanted.every(
            (each, i) => /^[A-Z]/.test(each) ? segments[i] : each === segments[i])) {
            const [ca, name] = ["CA", "NAME"].map(
                (each) => decodeURIComponent(segments[wanted.indexOf(each)] || ""));
            return draw({session: current, ca, name, query});
        }
    }
    throw new Problem(404, "the console has no such page");
}

/** @param {unknown} error */
function failurePage(error) {
    const status = error instanceof Problem ? error.status : 0;
    const title = {403: "Not allowed", 404: "Not found"}[status] || "This page cannot be shown";
    return [heading(title, null, button("Try again", redraw)), callout("bad", explain(error))];
}

/** @param {?Session} current */
function setSession(current) {
    if (current !== session || !frame("bar").firstChild) {
        session = current;
        drawBar();
    }
}

/** @returns {Promise<Content[]>} */
async function content() {
    try {
        if (!hasToken()) {
            const wasSignedIn = session !== null;
            setSession(null);
            return signInPage(wasSignedIn ? "You are signed out." : "");
        }
        /** @type {Session} */
        const current = session || await get("/session");
        setSession(current);
        return await routedPage(current);
    } catch (error) {
        setSession(hasToken() ? session : null);
        return hasToken() ? failurePage(error) : signInPage(explain(error));
    }
}

/** @param {boolean} quietly without moving the focus or the view */
async function show(quietly) {
    const visit = ++visits;
    if (!quietly) {
        page.setAttribute("aria-busy", "true");
        document.querySelectorAll("dialog").forEach((dialog) => dialog.close());
    }
    const drawn = await content();
    if (visit !== visits) {
        return;
    }
    fill(page, ...drawn);
    page.setAttribute("aria-busy", "false");
    const title = page.querySelector("h1");
    document.title = title ? `${title.textContent} · Hawser` : "Hawser";
    for (const item of document.querySelectorAll("#bar nav a")) {
        if (item.getAttribute("href") === `#/${address().segments[0]}`) {
            item.setAttribute("aria-current", "page");
        } else {
            item.removeAttribute("aria-current");
        }
    }
    if (!quietly) {
        search.value = address().query.get("q") || "";
        scrollTo(0, 0);
        const token = session ? null : page.querySelector("input");
        if (token) {
            token.focus();
        } else {
            focusHeading();
        }
    }
}

addEventListener("hashchange", () => show(false));
addEventListener(REDRAW, () => show(false));
addEventListener("keydown", (event) => {
    const typing = event.target instanceof Element && event.target.matches("input, textarea");
    if (event.key === "/" && !typing && !event.ctrlKey && !event.metaKey && session) {
        event.preventDefault();
        search.focus();
    }
});

// The overview keeps itself fresh, unless that would take the focus from one of its links.
setInterval(() => {
    const inUse = page.querySelector("a:focus, button:focus") || page.matches("[aria-busy=true]");
    if (session && !address().segments[0] && !document.hidden && !inUse) {
        show(true);
    }
}, MINUTE);

show(false);
