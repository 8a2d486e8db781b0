/* OpenSSL's side of a comparison, and the search for the differences that explain a verdict. */
#include "support/chain.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

/* OpenSSL is told to go on after each fault, so that one that is excused cannot hide another. */
struct faults {
    struct {
        int code;
        size_t position;
    } items[64];
    size_t count;
};

static int note_fault(int is_fine, X509_STORE_CTX *context)
{
    struct faults *faults = X509_STORE_CTX_get_app_data(context);
    if (!is_fine) {
        assert_true(faults->count < COUNT(faults->items));
        faults->items[faults->count].code = X509_STORE_CTX_get_error(context);
        faults->items[faults->count++].position = (size_t)X509_STORE_CTX_get_error_depth(context);
    }
    return 1;
}

static X509 *decoded(struct bytes der)
{
    return NEED(d2i_X509(NULL, &der.data, (long)der.size));
}

static struct faults openssl_faults(const struct chain *chain)
{
    struct faults faults = {0};
    STACK_OF(X509) *trusted = NEED(sk_X509_new_null());
    STACK_OF(X509) *offered = NEED(sk_X509_new_null());
    STACK_OF(X509_CRL) *crls = NEED(sk_X509_CRL_new_null());
    sk_X509_push(trusted, decoded(chain->path[chain->recipe.length - 1]));
    for (size_t i = 0; i < chain->offered_count; i++)
        sk_X509_push(offered, decoded(chain->offered[i]));
    for (size_t i = 0; i < chain->crl_count; i++) {
        struct bytes der = chain->crls[i];
        sk_X509_CRL_push(crls, NEED(d2i_X509_CRL(NULL, &der.data, (long)der.size)));
    }

    X509_STORE_CTX *context = NEED(X509_STORE_CTX_new());
    assert_int_equal(X509_STORE_CTX_init(context, NULL, sk_X509_value(offered, 0), offered), 1);
    X509_STORE_CTX_set0_trusted_stack(context, trusted);
    X509_STORE_CTX_set0_crls(context, crls);
    X509_STORE_CTX_set_flags(context, X509_V_FLAG_PARTIAL_CHAIN | X509_V_FLAG_CRL_CHECK |
                                          X509_V_FLAG_CRL_CHECK_ALL);
    X509_STORE_CTX_set_time(context, 0, DRAFT_NOW);
    X509_VERIFY_PARAM_set_auth_level(X509_STORE_CTX_get0_param(context), 2); /* 2048 bits */
    X509_STORE_CTX_set_app_data(context, &faults);
    X509_STORE_CTX_set_verify_cb(context, note_fault);
    if (X509_verify_cert(context) != 1 && faults.count == 0)
        note_fault(false, context);

    X509_STORE_CTX_free(context);
    sk_X509_CRL_pop_free(crls, X509_CRL_free);
    sk_X509_pop_free(offered, X509_free);
    sk_X509_pop_free(trusted, X509_free);
    ERR_clear_error();
    return faults;
}

static void fail_unexplained(const struct recipe *recipe, const char *who, const char *fault)
{
#define CHAIN_NAME(name) #name,
    static const char *const names[] = {CHAIN_CHANGES(CHAIN_NAME)};
    SCOPED(buffer) text = {0};
    for (size_t i = 0; i < recipe->length; i++) {
        buffer_format(&text, " [%zu:", i);
        for (enum change change = 0; change < CHANGE_COUNT; change++) {
            if (recipe->changes[i] & WITH(change))
                buffer_format(&text, " %s", names[change]);
        }
        buffer_add_text(&text, "]");
    }
    fail_msg("only %s refused%s: %s", who, buffer_text(&text), fault);
}

static bool applies(const struct path_difference *difference, const struct recipe *recipe,
                    size_t position, const char *our_fault)
{
    enum place place = position == 0                   ? AT_END
                       : position + 1 < recipe->length ? AT_MIDDLE
                                                       : AT_ANCHOR;
    return difference->places & place &&
           (!difference->changes || difference->changes & recipe->changes[position]) &&
           (!difference->holds || difference->holds(recipe, our_fault));
}

static void explain_ours(const struct recipe *recipe, const char *fault,
                         struct path_comparison *comparison)
{
    for (size_t i = 0; i < comparison->difference_count; i++) {
        struct path_difference *each = &comparison->differences[i];
        bool fits = false;
        for (size_t j = 0; j < COUNT(each->words) && each->words[j]; j++)
            fits |= strstr(fault, each->words[j]) != NULL;
        for (size_t position = 0; fits && position < recipe->length; position++) {
            if (applies(each, recipe, position, fault)) {
                each->difference.count++;
                return;
            }
        }
    }
    fail_unexplained(recipe, "we", fault);
}

static struct path_difference *excuse(const struct recipe *recipe, int code, size_t position,
                                      const struct path_comparison *comparison)
{
    for (size_t i = 0; position < recipe->length && i < comparison->difference_count; i++) {
        struct path_difference *each = &comparison->differences[i];
        for (size_t j = 0; j < COUNT(each->codes); j++) {
            if (each->codes[j] == code && applies(each, recipe, position, NULL))
                return each;
        }
    }
    return NULL;
}

static void explain_theirs(const struct recipe *recipe, const struct faults *faults,
                           struct path_comparison *comparison)
{
    for (size_t i = 0; i < faults->count; i++) {
        int code = faults->items[i].code;
        size_t position = faults->items[i].position;
        bool ends_here = code == X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY;
        struct path_difference *found = excuse(recipe, code, position, comparison);
        if (!found && ends_here) /* the cause may lie in the issuer that it passed over */
            found = excuse(recipe, code, ++position, comparison);
        if (!found) {
            fail_unexplained(recipe, "OpenSSL", X509_verify_cert_error_string(code));
            return;
        }
        found->difference.count++;
        /* It has not seen the rest of the path, so it is asked again without the change. */
        if (ends_here) {
            struct recipe mended = *recipe;
            mended.changes[position] &= ~found->changes;
            struct chain chain = chain_build(&mended);
            struct faults rest = openssl_faults(&chain);
            explain_theirs(&mended, &rest, comparison);
            return;
        }
    }
}

void chain_compare(const struct chain *chain, const char *our_faults,
                   struct path_comparison *comparison)
{
    assert_int_equal(ERR_peek_error(), 0);
    struct faults theirs = openssl_faults(chain);
    comparison_add(&comparison->score, !*our_faults, theirs.count == 0);
    if (!*our_faults)
        explain_theirs(&chain->recipe, &theirs, comparison);
    OWNED(char) lines = string_copy(theirs.count == 0 ? our_faults : "");
    char *rest;
    for (char *line = strtok_r(lines, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest))
        explain_ours(&chain->recipe, line, comparison);
}

void assert_paths_were_compared(const char *subject, const struct path_comparison *comparison)
{
    assert_both_verdicts_are_common(subject, &comparison->score);
    for (size_t i = 0; i < comparison->difference_count; i++)
        assert_difference_occurs(&comparison->differences[i].difference,
                                 OPENSSL_VERSION_PREREQ(3, 1));
}
