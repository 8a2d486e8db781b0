/** Importing allocations, and reviewing what the brake holds. */

import {Problem, get, getPage, path, send, withQuery} from "../lib/api.js";
import {count, exactly, number, resources, when} from "../lib/format.js";
import {ask, button, checkbox, field, filter, form, input} from "../lib/forms.js";
import {go, mayWrite, notify, redraw} from "../lib/navigation.js";
import {caLink, callout, card, childLink, figures, heading, link, note, table}
    from "../lib/widgets.js";
import {caHeading} from "./ca.js";

/** @typedef {import("../lib/types.js").Visit} Visit */
/** @typedef {import("../lib/types.js").ImportReport} ImportReport */

const LOSSES_SHOWN = 100;

/** @param {ImportReport} report */
function summary(report) {
    return `${count(report.added, "holder")} added, ${number(report.changed)} changed and `
        + `${number(report.removed)} removed`;
}

/** @param {string} ca */
function uploadCard(ca) {
    const base = path`/cas/${ca}/imports`;

    /**
     * @param {File} file
     * @param {boolean} merge
     */
    async function apply(file, merge) {
        try {
            notify(`Imported: ${summary(await send("POST", withQuery(base, {merge}), file))}.`);
            redraw();
        } catch (error) {
            if (!(error instanceof Problem && error.result && error.result.code)) {
                throw error;
            }
            go(path`#/cas/${ca}/imports/${error.result.code}`);
        }
    }

    /** @type {import("../lib/forms.js").Action} */
    const action = async (values) => {
        const [file, merge] = [values.file("file"), values.flag("merge")];
        if (!file) {
            throw new Error("choose a file");
        }
        /** @type {ImportReport & {held: boolean}} */
        const trial = await send("POST",
            withQuery(base, {merge, "dry-run": true, "limit": 1}), file);
        const odd = trial.overlap_count + trial.not_held_count;
        ask(`Import ${file.name}?`, {submit: "Import", action: () => apply(file, merge)},
            note(`This would leave ${summary(trial)}. ${count(trial.losing, "holder")} would lose `
                + "resources."),
            odd > 0 && callout("warn", `Rows that overlap, or that the CA does not hold: ${odd}.`),
            trial.held && callout("warn", "The brake will hold it for review."));
    };
    return card("Import allocations", form({submit: "Check the file", action},
        field("File", input("file", {type: "file", required: true}),
            "An extended delegation file, CSV or JSON. It replaces all allocations."),
        checkbox("merge", "Touch only the holders that the file names")));
}

/**
 * @param {Visit} visit
 * @param {import("../lib/types.js").Withdrawal} withdrawal
 */
function withdrawalCard({session, ca}, {code, losses}) {
    /** @typedef {import("../lib/api.js").Page<{handle: string, loses: string}>} Losses */
    /** @type {(start: number) => Losses} */
    const from = (start) => ({
        rows: losses.slice(start, start + LOSSES_SHOWN),
        next: start + LOSSES_SHOWN < losses.length ? async () => from(start + LOSSES_SHOWN) : null,
    });
    const effect = `${count(losses.length, "child", "children")} will lose published resources.`;
    return card("Held withdrawal",
        callout("warn", `The brake holds this CA's publication: ${effect}`),
        table(from(0), {
            Child: (loss) => childLink(ca, loss.handle),
            Loses: (loss) => resources(loss.loses),
        }, "No child loses anything."),
        mayWrite(session) && note(button("Confirm withdrawal", () => ask("Withdraw these?", {
            submit: "Publish",
            action: async () => {
                await send("POST", path`/cas/${ca}/withdrawal/confirm`, {code});
                notify("The withdrawal is released.");
                redraw();
            },
        }, note(effect)), {class: "danger"})));
}

/** @param {Visit} visit */
export async function importsPage(visit) {
    const {session, ca} = visit;
    /** @type {[import("../lib/types.js").HeldImport[], import("../lib/types.js").Withdrawal]} */
    const [held, withdrawal] = await Promise.all([
        get(path`/cas/${ca}/imports`), get(path`/cas/${ca}/withdrawal`)]);
    return [
        caHeading(visit, "Imports"),
        withdrawal.held && withdrawalCard(visit, withdrawal),
        card("Held imports", table(held, {
            "Import": (each) => link(path`#/cas/${ca}/imports/${each.code}`, each.code),
            "File": (each) => each.file,
            "By": (each) => each.actor,
            "Held": (each) => when(each.created_at),
            "Holders that lose": (each) => number(each.losing),
        }, "The brake holds no import.")),
        mayWrite(session) && uploadCard(ca),
    ];
}

/**
 * @param {Visit} visit
 * @param {ImportReport} report
 */
function decisions({ca, name}, report) {
    const base = path`/cas/${ca}/imports/${name}`;
    /** @param {string} notice */
    const leave = (notice) => {
        notify(notice);
        go(path`#/cas/${ca}/imports`);
    };
    const grace = report.grace_seconds ? `${report.grace_seconds}s` : "";
    return [
        button("Discard", () => ask(`Discard import ${name}?`, {
            submit: "Discard",
            action: async () => {
                await send("DELETE", base);
                leave(`Import ${name} is discarded.`);
            },
        }, note("The allocations stay as they are."))),
        button("Confirm import", () => ask(`Apply import ${name}?`, {
            submit: "Apply",
            action: async (values) => {
                await send("POST", `${base}/confirm`, {grace: values.text("grace") || "0s"});
                leave(`Import ${name} is applied: ${summary(report)}.`);
            },
        }, callout("warn", `${count(report.losing, "holder")} will lose resources.`),
        field("Grace period", input("grace", {value: grace, placeholder: "none"}),
            "How long certificates keep what is taken away, such as 7d.")), {class: "primary"}),
    ];
}

/**
 * @param {string} title
 * @param {number} total
 * @param {import("../lib/types.js").Conflict[]} rows
 */
function conflictsCard(title, total, rows) {
    return total > 0 && card(`${title} (${number(total)})`, table(rows, {
        Line: (row) => String(row.line),
        Holder: (row) => row.other_handle ? `${row.handle} and ${row.other_handle}` : row.handle,
        Resources: (row) => resources(row.resources),
    }, ""));
}

/** @param {Visit} visit */
export async function importPage(visit) {
    const {session, ca, name, query} = visit;
    const base = path`/cas/${ca}/imports/${name}`;
    /** @type {[ImportReport, import("../lib/api.js").Page<ImportReport["differences"][0]>]} */
    const [report, differences] = await Promise.all([
        get(base, {limit: 1}), getPage(base, {search: query.get("search")})]);
    return [
        heading(`Import ${report.code}`,
            ["For ", caLink(ca), `, from ${report.file}, by ${report.actor} at `,
                exactly(report.created_at)],
            mayWrite(session) && decisions(visit, report)),
        callout("warn", `Nothing has been applied. The brake holds this ${report.merge ? "merge"
            : "import"} because it takes resources from ${number(report.losing)} of `
            + `${count(report.holders_before, "holder")}.`),
        figures({
            "Holders added": number(report.added),
            "Changed": number(report.changed),
            "Removed": number(report.removed),
            "Losing resources": number(report.losing),
        }),
        conflictsCard("Rows that overlap", report.overlap_count, report.overlaps),
        conflictsCard("Rows that the CA does not hold", report.not_held_count, report.not_held),
        card("Differences", filter("Handle starts with", query), table(differences, {
            Holder: (each) => each.loses ? childLink(ca, each.handle) : each.handle,
            Loses: (each) => resources(each.loses, "nothing"),
            Gains: (each) => resources(each.gains, "nothing"),
        }, "No holder matches.")),
    ];
}
