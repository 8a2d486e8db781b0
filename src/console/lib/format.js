/** Times, numbers and resources as people read them. */

import {element, land} from "./dom.js";

export const MINUTE = 60000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const YEAR = 365.25 * DAY;

const RESOURCES_SHOWN = 12;
const relative = new Intl.RelativeTimeFormat("en");

/** @type {[Intl.RelativeTimeFormatUnit, number][]} */
const UNITS = [["year", YEAR], ["month", YEAR / 12], ["day", DAY], ["hour", HOUR]];

/**
 * @param {string} time
 * @returns {number} milliseconds, negative once it has passed
 */
export function timeLeft(time) {
    return Date.parse(time) - Date.now();
}

/** @param {string} time */
export function fromNow(time) {
    const left = timeLeft(time);
    if (Math.abs(left) < MINUTE) {
        return "just now";
    }
    const [unit, size] = UNITS.find(([, each]) => Math.abs(left) >= 2 * each) || ["minute", MINUTE];
    return relative.format(Math.round(left / size), unit);
}

/** @param {string} time */
function utc(time) {
    return time.replace("T", " ").replace("Z", " UTC");
}

/**
 * "in 3 days", with the exact time on hover.
 * @param {?string} time
 * @param {string} absent
 */
export function when(time, absent = "never") {
    return time ? element("time", {datetime: time, title: utc(time)}, fromNow(time))
        : muted(absent);
}

/** @param {string} time */
export function exactly(time) {
    return element("time", {datetime: time, title: fromNow(time)}, utc(time));
}

/** @param {number} value */
export function number(value) {
    return value.toLocaleString("en");
}

/**
 * @param {number} value
 * @param {string} one
 * @param {string} many
 */
export function count(value, one, many = `${one}s`) {
    return `${number(value)} ${value === 1 ? one : many}`;
}

/** @param {string} text */
export function sentence(text) {
    return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @param {import("./dom.js").Content[]} content */
export function muted(...content) {
    return element("span", {class: "muted"}, ...content);
}

/** @param {string} text */
export function code(text) {
    return element("code", {}, text);
}

/**
 * RFC 6492's three strings as the mixed text that operators write.
 * @param {Partial<import("./types.js").Families>} families
 */
export function mixedText({as = "", ipv4 = "", ipv6 = ""}) {
    return [as.replace(/\d+/g, "AS$&"), ipv4, ipv6].filter(Boolean).join(",").replace(/,/g, ", ");
}

/**
 * @param {?string} text items with commas between them
 * @param {string} absent
 */
export function resources(text, absent = "none") {
    if (!text) {
        return muted(absent);
    }
    const items = text.split(/,\s*/);
    const chips = element("span", {class: "chips"}, items.slice(0, RESOURCES_SHOWN).map(code));
    if (items.length > RESOURCES_SHOWN) {
        const more = element("button", {type: "button"},
            `${number(items.length - RESOURCES_SHOWN)} more`);
        more.addEventListener("click", () => {
            const rest = items.slice(RESOURCES_SHOWN).map(code);
            rest.forEach((chip) => chips.append(chip));
            land(rest[0]);
            more.remove();
        });
        chips.append(more);
    }
    return chips;
}
