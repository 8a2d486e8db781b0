#include "support/draft.h"

#include <openssl/cms.h>
#include <openssl/err.h>

#include "object/signed_object.h"
#include "protocol/message.h"

bool message_passes(struct bytes der, unsigned tolerance, struct bytes anchor, time_t now,
                    struct error *error)
{
    SCOPED(message) message = {0};
    bool passes = message_parse(der, tolerance, &message, error) &&
                  message_check_signature(&message, error) &&
                  message_check_certificate(&message, anchor, now, error);
    assert_int_equal(ERR_peek_error(), 0);
    if (!passes) {
        assert_int_equal(error->class, ERROR_PEER);
        assert_ptr_equal(strstr(error->text, "RFC 6492 3.1.2("), error->text);
    }
    return passes;
}

/* Each fault on a line of its own. */
static void list_faults(struct bytes der, struct bytes issuer, time_t now, struct buffer *out)
{
    struct error error;
    SCOPED(signed_object) object = {0};
    if (!signed_object_parse(der, &object, &error)) {
        buffer_format(out, "%s\n", error.text);
        return;
    }
    SCOPED(findings) findings = {0};
    SCOPED(certificate) certificate = {0};
    signed_object_lint(&object, &findings);
    if (issuer.data) {
        assert_ok(certificate_parse(issuer, &certificate, &error));
        signed_object_lint_issued(&object, &certificate, now, &findings);
    }
    for (size_t i = 0; i < findings.count; i++)
        buffer_format(out, "%s: %s\n", findings.items[i].rule, findings.items[i].text);
}

void assert_object_findings(struct bytes der, struct bytes issuer, time_t now, const char *expected)
{
    SCOPED(buffer) faults = {0};
    list_faults(der, issuer, now, &faults);
    assert_int_equal(ERR_peek_error(), 0);
    const char *line = buffer_text(&faults);
    const char *words = expected;
    while (*line && *words) {
        size_t line_size = strcspn(line, "\n");
        size_t words_size = strcspn(words, "|");
        if (!memmem(line, line_size, words, words_size))
            break;
        line += line_size + 1;
        words += words_size + (words[words_size] == '|');
    }
    if (*line || *words)
        fail_msg("expected \"%s\", found:\n%s", expected, buffer_text(&faults));
}

bool openssl_accepts(struct bytes der, struct bytes anchor, time_t now, unsigned long verify_flags,
                     struct bytes content)
{
    CMS_ContentInfo *cms = d2i_CMS_ContentInfo(NULL, &der.data, (long)der.size);
    X509 *trusted = NEED(d2i_X509(NULL, &anchor.data, (long)anchor.size));
    X509_STORE *store = NEED(X509_STORE_new());
    BIO *out = NEED(BIO_new(BIO_s_mem()));
    X509_STORE_add_cert(store, trusted);
    X509_STORE_set_flags(store, verify_flags);
    X509_VERIFY_PARAM_set_time(X509_STORE_get0_param(store), now);
    bool accepts = cms && CMS_verify(cms, NULL, store, NULL, out, CMS_BINARY) == 1;
    char *found;
    size_t size = (size_t)BIO_get_mem_data(out, &found);
    accepts = accepts && bytes_equal((struct bytes){(uint8_t *)found, size}, content);
    ERR_clear_error();
    BIO_free(out);
    X509_STORE_free(store);
    X509_free(trusted);
    CMS_ContentInfo_free(cms);
    return accepts;
}
