#include "object/signed_object.h"

#include "object/cms.h"
#include "object/sia.h"
#include "object/uri.h"

#define SECTION "RFC 6488 3"

bool signed_object_parse(struct bytes der, struct signed_object *object, struct error *error)
{
    struct cms *cms = allocate(1, sizeof *cms);
    *object = (struct signed_object){.cms = cms};
    TRY(cms_parse(der, SECTION, cms, error));
    if (!cms->content.data)
        return FAIL(error, ERROR_PEER, "RFC 6488 2.1.3.2: there is no eContent");
    if (cms->certificates.count == 0)
        return FAIL(error, ERROR_PEER, SECTION "(1c): there is no certificate");
    if (!certificate_parse(cms->certificates.members[0], &object->ee, error))
        return FAIL_IN(error, SECTION "(1c)");
    object->type = object_type_by_oid(cms->content_type);
    object->content = cms->content;
    object->signing_time = cms->has_signing_time ? cms->signing_time : 0;
    object->uri = sia_find_rsync(object->ee.sia, NID_signedObject);
    return true;
}

static void lint_with(bool (*check)(const struct cms *, struct error *), const struct cms *cms,
                      const char *rule, struct findings *findings)
{
    struct error error;
    if (!check(cms, &error))
        findings_add(findings, rule, "%s", error.text);
}

static void lint_certificates(const struct signed_object *object, struct findings *findings)
{
    const struct cms *cms = object->cms;
    struct error error;
    if (cms->certificates.count != 1)
        findings_add(findings, SECTION "(1c)", "there are %zu certificates, not one",
                     cms->certificates.count);
    else if (!cms_check_signer_id(cms, object->ee.subject_key_id, &error))
        findings_add(findings, SECTION "(1c)", "%s", error.text);
    if (cms->crls.is_present)
        findings_add(findings, SECTION "(1d)", "there is a crls field");
}

static void lint_attributes(const struct cms *cms, struct findings *findings)
{
    lint_with(cms_check_signed_attributes, cms, SECTION "(1f, 1g)", findings);
    if (!cms->has_signing_time)
        findings_add(findings, "RFC 9589 4", "there is no valid signing-time attribute");
    if (cms->has_binary_signing_time)
        findings_add(findings, "RFC 9589 4", "there is a binary-signing-time attribute");
    lint_with(cms_check_time_type, cms, "RFC 5652 11.3", findings);
}

static void lint_type(const struct signed_object *object, struct findings *findings)
{
    if (!object->type) {
        findings_add(findings, "RFC 6488 4", "the eContentType %s is of no known type",
                     object->cms->content_type);
        return;
    }
    if (object->uri.data && !uri_is_file_name(uri_file_name(object->uri), object->type->extension))
        findings_add(findings, "RFC 6481 2.2", "the %s's own URI does not name a .%s file",
                     object->type->name, object->type->extension);
    object->type->lint(object, findings);
}

void signed_object_lint(const struct signed_object *object, struct findings *findings)
{
    const struct cms *cms = object->cms;
    lint_with(cms_check_version, cms, SECTION "(1b)", findings);
    lint_certificates(object, findings);
    lint_with(cms_check_signer_version, cms, SECTION "(1e)", findings);
    lint_attributes(cms, findings);
    lint_with(cms_check_content_type, cms, SECTION "(1h)", findings);
    lint_with(cms_check_unsigned_attributes, cms, SECTION "(1i)", findings);
    lint_with(cms_check_digest_algorithm, cms, SECTION "(1j)", findings);
    lint_with(cms_check_signature_algorithm, cms, SECTION "(1k)", findings);
    lint_with(cms_check_der, cms, SECTION "(1l)", findings);
    bool is_unpublished = object->type && object->type->is_unpublished;
    certificate_lint(&object->ee, is_unpublished ? CERTIFICATE_UNPUBLISHED : CERTIFICATE_EE,
                     findings);
    lint_type(object, findings);
}

bool signed_object_verify(const struct signed_object *object, struct error *error)
{
    return cms_verify(object->cms, object->ee.public_key, error) || FAIL_IN(error, SECTION "(2)");
}

void signed_object_lint_issued(const struct signed_object *object, const struct certificate *issuer,
                               time_t now, struct findings *findings)
{
    struct error error;
    if (!cms_verify(object->cms, object->ee.public_key, &error))
        findings_add(findings, SECTION "(2)", "%s", error.text);
    certificate_lint_issued(&object->ee, issuer, now, findings);
    if (object->type && object->type->lint_issued)
        object->type->lint_issued(object, issuer, now, findings);
}

void signed_object_lint_current(const struct signed_object *object, time_t now,
                                struct findings *findings)
{
    certificate_lint_current(&object->ee, now, findings);
    if (object->type && object->type->lint_issued)
        object->type->lint_issued(object, NULL, now, findings);
}

void signed_object_free(struct signed_object *object)
{
    certificate_free(&object->ee);
    if (object->cms)
        cms_free(object->cms);
    free(object->cms);
    *object = (struct signed_object){0};
}

static struct cms_spec cms_spec_of(const struct signed_object_spec *spec)
{
    return (struct cms_spec){spec->type->oid, spec->content, spec->signing_time};
}

void signed_object_attributes(const struct signed_object_spec *spec, struct buffer *out)
{
    struct cms_spec cms = cms_spec_of(spec);
    cms_attributes(&cms, out);
}

void signed_object_assemble(const struct signed_object_spec *spec, struct bytes ee,
                            const struct key_id *ee_key_id, struct bytes signature,
                            struct buffer *out)
{
    struct cms_spec cms = cms_spec_of(spec);
    struct cms_signer signer = {.key_id = ee_key_id, .certificate = ee, .signature = signature};
    cms_assemble(&cms, &signer, out);
}
