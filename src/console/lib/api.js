/** The API's client. The token lasts as long as the browser's tab. */

const PREFIX = "/api/v1";
const TOKEN = "hawser-token";

/** @typedef {Record<string, string | number | boolean | null>} Parameters */

export class Problem extends Error {
    /**
     * @param {number} status 0 if there was no answer
     * @param {string} detail
     * @param {{code: ?string}} [result] of an import that was not applied
     */
    constructor(status, detail, result) {
        super(detail);
        this.status = status;
        this.result = result;
    }
}

export function hasToken() {
    return sessionStorage.getItem(TOKEN) !== null;
}

/** @param {?string} token */
export function setToken(token) {
    if (token === null) {
        sessionStorage.removeItem(TOKEN);
    } else {
        sessionStorage.setItem(TOKEN, token);
    }
}

/**
 * A refusal can come late, when another token has taken this one's place.
 * @param {?string} token
 */
export function forgetToken(token) {
    if (sessionStorage.getItem(TOKEN) === token) {
        setToken(null);
    }
}

/**
 * A template tag for paths of the API and of the console: each value stays one segment.
 * @param {TemplateStringsArray} fixed
 * @param {(string | number)[]} values
 */
export function path(fixed, ...values) {
    if (values.some((value) => value === "." || value === "..")) {
        throw new Problem(404, "a name cannot be dots alone");
    }
    return String.raw(fixed, ...values.map(encodeURIComponent));
}

/**
 * @param {string} target
 * @param {Parameters} parameters those that are null, false or empty are left out
 */
export function withQuery(target, parameters) {
    const given = Object.entries(parameters).filter(([, value]) => value);
    const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)]));
    return given.length ? `${target}?${query}` : target;
}

/**
 * @param {string} method
 * @param {string} target
 * @param {Parameters | Blob} [body]
 */
async function request(method, target, body) {
    const token = sessionStorage.getItem(TOKEN);
    const headers = new Headers({Authorization: `Bearer ${token}`});
    const isFile = body instanceof Blob;
    if (body) {
        headers.set("Content-Type", isFile ? "application/octet-stream" : "application/json");
    }
    const response = await fetch(PREFIX + target, {
        method, headers, body: isFile ? body : JSON.stringify(body), cache: "no-store",
    }).catch(() => {
        const doubt = method === "GET" ? "" : "; the change may or may not have been made";
        throw new Problem(0, `the server did not answer${doubt}`);
    });
    if (response.ok) {
        return response;
    }
    const problem = await response.json().catch(() => ({}));
    if (response.status === 401) {
        forgetToken(token);
    }
    throw new Problem(response.status, problem.detail || `the server answered ${response.status}`,
        problem.result);
}

/**
 * @template T
 * @param {string} target
 * @param {Parameters} query
 * @returns {Promise<T>}
 */
export async function get(target, query = {}) {
    return (await request("GET", withQuery(target, query))).json();
}

/**
 * @template T
 * @param {"POST" | "PUT" | "DELETE"} method
 * @param {string} target
 * @param {Parameters | Blob} [body]
 * @returns {Promise<T>}
 */
export async function send(method, target, body) {
    return (await request(method, target, body)).json();
}

/**
 * @template T
 * @typedef {{rows: T[], next: ?(() => Promise<Page<T>>)}} Page
 */

/**
 * @template T
 * @param {string} target
 * @param {Parameters} query
 * @returns {Promise<Page<T>>}
 */
export async function getPage(target, query = {}) {
    const response = await request("GET", withQuery(target, query));
    const link = /^<([^>]+)>; rel="next"/.exec(response.headers.get("Link") || "");
    const result = await response.json();
    return {
        rows: Array.isArray(result) ? result : result.differences,
        next: link && (() => getPage(link[1].slice(PREFIX.length))),
    };
}
