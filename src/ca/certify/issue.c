#include "ca/certify/issue.h"

#include "base/limits.h"
#include "ca/core/keys.h"
#include "ca/core/sign.h"
#include "ca/core/uris.h"
#include "store/changes.h"

struct sha256 issue_terms(const struct certificate_spec *spec, const char *resources)
{
    SCOPED(buffer) terms = {0};
    buffer_format(&terms, "%s\n%s\n%lld\n%s\n", spec->issuer.certificate_uri, spec->issuer.crl_uri,
                  (long long)spec->not_after, resources);
    buffer_add(&terms, spec->issuer.name);
    buffer_add(&terms, spec->sia);
    return sha256_of(buffer_bytes(&terms));
}

bool issue_plan(struct context *context, const struct entitlement *entitlement,
                const struct child_key *key, struct issue_plan *plan, struct error *error)
{
    struct resource_set *resources = context_set(context);
    TRY(standing_resources(entitlement, key, resources, error));
    *plan = (struct issue_plan){.spec.resources = resources};
    if (resource_set_is_empty(resources)) {
        plan->action = key->current.der.data ? ISSUE_REVOKE : ISSUE_KEEP;
        return true;
    }

    const struct ca_key *issuer = &entitlement->class->key;
    if (entitlement->not_after <= context->now)
        return FAIL(error, ERROR_TEMPORARY, "the certificate of class %s expired at %s",
                    entitlement->class->name, time_text(issuer->not_after).text);
    plan->spec = (struct certificate_spec){
        .kind = CERTIFICATE_CA,
        .issuer = uris_issuer(context, issuer),
        .public_key = key->public_key,
        .not_after = entitlement->not_after,
        .sia = key->sia,
        .resources = resources,
    };
    plan->resources = context_set_text(context, resources);
    plan->terms = issue_terms(&plan->spec, plan->resources);
    if (!key->current.der.data ||
        memcmp(&plan->terms, &key->current.terms, sizeof plan->terms) != 0)
        plan->action = ISSUE_NEW;
    return true;
}

bool issue_tell_child(struct context *context, const struct child *child, const struct key_id *key,
                      struct bytes der, const char *uri, bool retired, struct error *error)
{
    struct ca_key own;
    if (!child->local_ca_id)
        return true;
    TRY(store_key_get(context->db, key, &own, error));
    bool was_active = own.state == KEY_ACTIVE;
    if (retired)
        ca_key_set_state(context, &own, KEY_RETIRED);
    if (retired && was_active)
        ca_realign(context, own.ca_id);
    return ca_key_set_certificate(context, &own, der, uri, error);
}

/* Whether the child loses something that neither it, nor our parent, nor an operator gave up. */
static bool find_loss(const struct entitlement *entitlement, const struct child_key *key,
                      const struct resource_set *kept, bool *loss, struct error *error)
{
    SCOPED(resource_set) lost = {0};
    SCOPED(resource_set) requested = {0};
    *loss = false;
    if (!key->current.der.data)
        return true;
    /* A row that cannot be read must not stop its own replacement. */
    if (!resource_set_parse(key->current.resources, &lost, error))
        resource_set_free(&lost);
    TRY(stored_text_parse(&key->requested_set, &requested, error));
    resource_set_subtract(&lost, kept, &lost);
    resource_set_intersect(&lost, &requested, &lost);
    resource_set_intersect(&lost, entitlement->unexplained, &lost);
    *loss = !resource_set_is_empty(&lost);
    return true;
}

static void revoke_current(struct context *context, const struct child *child,
                           struct child_key *key, enum revocation_reason reason, bool loss)
{
    store_certificate_revoke(context->db, &key->current.serial, context->now, reason);
    store_change_add_loss(context->db, child->ca_id, key->current.uri, child->local_ca_id,
                          loss ? child->id : 0, context->now);
    key->current = (struct child_certificate){0};
}

const char *issue_announced_uri(struct context *context, const struct resource_class *class,
                                const struct child_key *key)
{
    if (!class->former_uri || !key->current.uri)
        return key->current.uri;
    return uris_file(context, &(struct ca_key){.repository_uri = class->former_uri}, &key->id,
                     "cer");
}

/* Tells a local child of a certificate that has only moved. */
static bool announce(struct context *context, const struct child *child,
                     const struct resource_class *class, const struct child_key *key,
                     struct error *error)
{
    struct ca_key own;
    if (!child->local_ca_id || !key->current.der.data || !class->key.remote_repository_id)
        return true;
    const char *uri = issue_announced_uri(context, class, key);
    TRY(store_key_get(context->db, &key->id, &own, error));
    return bytes_equal(bytes_of_text(own.certificate_uri), bytes_of_text(uri)) ||
           ca_key_set_certificate(context, &own, key->current.der, uri, error);
}

static struct issuance describe(struct context *context, const struct entitlement *entitlement,
                                const struct child_key *key, const struct issue_plan *plan)
{
    /* A class that calls for none may have no key to name it by. */
    if (plan->action != ISSUE_NEW)
        return (struct issuance){0};
    return (struct issuance){
        .kind = "ca",
        .uri = uris_file(context, &entitlement->class->key, &key->id, "cer"),
        .terms = &plan->terms,
        .resources = plan->resources,
    };
}

/* All of a plan but signing and recording the new certificate, which goes to `uri`. */
static void make_way(struct context *context, const struct child *child, struct child_key *key,
                     const struct issue_plan *plan, const char *uri, bool loss)
{
    const char *former_uri = key->current.uri;
    if (key->current.der.data)
        revoke_current(context, child, key,
                       plan->action == ISSUE_NEW ? REASON_SUPERSEDED : REASON_PRIVILEGE_WITHDRAWN,
                       loss);
    if (plan->action == ISSUE_NEW && (!former_uri || strcmp(former_uri, uri) != 0))
        store_change_add(context->db, child->ca_id, uri, child->local_ca_id, context->now);
}

bool issue_begin(struct context *context, const struct child *child, struct issue_draft *draft,
                 bool *changed, struct error *error)
{
    const struct entitlement *entitlement = draft->entitlement;
    struct child_key *key = draft->key;
    struct issue_plan *plan = &draft->plan;
    bool loss;
    if (entitlement->class->offline)
        return true;
    TRY(issue_plan(context, entitlement, key, plan, error));
    if (plan->action == ISSUE_KEEP)
        return announce(context, child, entitlement->class, key, error);
    *changed = true;

    draft->issued = describe(context, entitlement, key, plan);
    TRY(find_loss(entitlement, key, plan->spec.resources, &loss, error));
    make_way(context, child, key, plan, draft->issued.uri, loss);
    if (plan->action == ISSUE_NEW) {
        SCOPED(buffer) tbs = {0};
        TRY(sign_prepare(context, &entitlement->class->key.id, &plan->spec, &draft->issued, &tbs,
                         error));
        draft->tbs = arena_take(&context->arena, &tbs);
    }
    return true;
}

static bool issue_sign(struct context *context, struct issue_draft *draft, struct error *error)
{
    struct issuance *issued = &draft->issued;
    return !draft->tbs.size ||
           sign_tbs(context, &issued->issuer_key, TBS_CERTIFICATE, draft->tbs, &issued->der, error);
}

bool issue_end(struct context *context, const struct child *child, const struct issue_draft *draft,
               struct error *error)
{
    const struct issuance *issued = &draft->issued;
    struct child_key *key = draft->key;
    if (draft->plan.action == ISSUE_KEEP)
        return true;
    if (draft->plan.action == ISSUE_NEW) {
        store_certificate_add(context->db, issued);
        key->current = (struct child_certificate){
            issued->der,       issued->serial,        issued->issuer_key, issued->uri,
            draft->plan.terms, draft->plan.resources, issued->not_after};
    }
    return issue_tell_child(context, child, &key->id, key->current.der,
                            issue_announced_uri(context, draft->entitlement->class, key), false,
                            error);
}

bool issue_certificate(struct context *context, const struct child *child,
                       const struct entitlement *entitlement, struct child_key *key, bool *changed,
                       struct error *error)
{
    struct issue_draft draft = {.entitlement = entitlement, .key = key};
    return issue_begin(context, child, &draft, changed, error) &&
           issue_sign(context, &draft, error) && issue_end(context, child, &draft, error);
}

bool issue_run_add(struct context *context, struct issue_run *run, const struct child *child,
                   const struct entitlement *entitlement, struct child_key *key,
                   struct error *error)
{
    const struct key_id *issuer = &entitlement->class->key.id;
    struct issue_plan *plan = arena_allocate(&context->arena, 1, sizeof *plan);
    if (entitlement->class->offline)
        return true;
    TRY(issue_plan(context, entitlement, key, plan, error));
    if (plan->action == ISSUE_KEEP)
        return true;
    if (run->count == COUNT(run->issued) || run->tbs.size > MIB ||
        (run->count && !key_id_equal(&run->issued[0].issuer_key, issuer)))
        TRY(issue_run_finish(context, run, error));

    bool loss;
    run->ca_id = child->ca_id;
    run->issued[run->count] = describe(context, entitlement, key, plan);
    const char *uri = run->issued[run->count].uri;
    TRY(find_loss(entitlement, key, plan->spec.resources, &loss, error));
    if (plan->action == ISSUE_NEW && !loss && key->current.uri &&
        strcmp(key->current.uri, uri) == 0)
        buffer_add(&run->superseded, BYTES_OF(key->current.serial.bytes));
    else
        make_way(context, child, key, plan, uri, loss);
    return plan->action != ISSUE_NEW ||
           sign_prepare(context, issuer, &plan->spec, &run->issued[run->count++], &run->tbs, error);
}

bool issue_run_finish(struct context *context, struct issue_run *run, struct error *error)
{
    size_t count = TAKE(run->count);
    TRY(sign_certificates(context, &run->issued[0].issuer_key, buffer_bytes(&run->tbs), run->issued,
                          count, error));
    if (run->superseded.size)
        store_certificates_supersede(context->db, run->ca_id, buffer_bytes(&run->superseded),
                                     context->now);
    buffer_truncate(&run->tbs, 0);
    buffer_truncate(&run->superseded, 0);
    for (size_t i = 0; i < count; i++)
        store_certificate_add(context->db, &run->issued[i]);
    return true;
}

void issue_run_free(struct issue_run *run)
{
    buffer_free(&run->tbs);
    buffer_free(&run->superseded);
}

bool issue_retire_key(struct context *context, const struct standing *standing,
                      struct child_key *key, enum revocation_reason reason, struct error *error)
{
    const struct child *child = &standing->child;
    store_child_key_retire(context->db, &key->id, context->now);
    if (key->current.der.data && standing_class_of(standing, key->class_id)->class->offline) {
        /* It stays in the repository, and a local child goes on publishing, until the next bundle.
         */
        store_certificate_revoke(context->db, &key->current.serial, context->now, reason);
        return true;
    }
    if (key->current.der.data)
        revoke_current(context, child, key, reason, reason == REASON_AFFILIATION_CHANGED);
    return issue_tell_child(context, child, &key->id, (struct bytes){0}, NULL, true, error);
}
