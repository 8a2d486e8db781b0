/** The parts of the API's results that the console reads. A time is RFC 3339 text. */

/**
 * @typedef {{name: string, role: string, ca: ?string, expires_at: ?string}} Session
 * @typedef {{part: string, healthy: boolean, detail: string}} Part
 * @typedef {{time: string, what: string, ca: string, child: ?string}} Expiry
 * @typedef {{healthy: boolean, parts: Part[], expiries: Expiry[]}} Status
 * @typedef {{kind: string, total: number, ca: ?string, subject: ?string, time: ?string,
 *     detail: ?string}} Attention
 * @typedef {{handle: string, trust_anchor: boolean, local_parents: string[], children: number,
 *     created_at: string}} CaSummary
 * @typedef {{class: ?string, purpose: string, state: string, state_since: string, ski: string,
 *     not_after: ?string, uri: ?string, resources: ?string, manifest_number: ?number,
 *     manifest_next_update: ?string}} CaKey
 * @typedef {CaSummary & {keys: CaKey[]}} Ca
 * @typedef {{handle: string, trust_anchor: boolean, offline: boolean, local_parents: string[],
 *     remote_parents: string[], children: number, local_children: number, not_after: ?string,
 *     rolling: boolean}} TreeCa
 * @typedef {{name: string, state: string, service_uri: ?string, last_success: ?string,
 *     error: ?string}} Parent
 * @typedef {{class: string, state: string, next_step: ?string, next_step_at: ?string,
 *     waiting_for: ?string}} Rollover
 * @typedef {{as: string, ipv4: string, ipv6: string}} Families
 * @typedef {Families & {handle: string}} Allocation
 * @typedef {{handle: string, local_ca: ?string, certificates: number, last_sent: ?string,
 *     created_at: string, suspended_at: ?string}} ChildSummary
 * @typedef {{class: string, ski: string, retired_at: ?string, requested_as: ?string,
 *     requested_ipv4: ?string, requested_ipv6: ?string, serial: ?string, uri: ?string,
 *     resources: ?string, not_after: ?string}} ChildKey
 * @typedef {ChildSummary & {identity_not_after: ?string, allocation: Families,
 *     keys: ChildKey[]}} Child
 * @typedef {{time: string, type: ?string, outcome: string, code: ?number, reason: ?string,
 *     ski: ?string}} Exchange
 * @typedef {{handle: string, service_uri: string, parent_response: string}} ParentResponse
 * @typedef {{ca: string, handle: string, enrolled: boolean, local_ca: ?string,
 *     resources: string}} Holder
 * @typedef {{code: string, created_at: string, actor: string, file: string, merge: boolean,
 *     grace_seconds: number, losing: number}} HeldImport
 * @typedef {{handle: string, gains: string, loses: string}} Difference
 * @typedef {{resources: string, handle: string, line: number, other_handle?: string}} Conflict
 * @typedef {HeldImport & {holders_before: number, added: number, changed: number, removed: number,
 *     overlap_count: number, overlaps: Conflict[], not_held_count: number, not_held: Conflict[],
 *     differences: Difference[]}} ImportReport
 * @typedef {{held: boolean, code: ?string, losses: {handle: string, loses: string}[]}} Withdrawal
 * @typedef {{asn: number, prefix: string, max_length: number}} Payload
 * @typedef {Payload & {state: string, not_after: ?string}} Roa
 * @typedef {{id: number, time: string, actor: string, operation: string,
 *     arguments: Record<string, unknown>}} AuditRecord
 */

/**
 * What a page is drawn from. `ca` and `name` are the variable parts of its address.
 * @typedef {{session: Session, ca: string, name: string, query: URLSearchParams}} Visit
 */

export {};
