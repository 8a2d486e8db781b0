/* Certificates, CRLs, CSRs and OCSP requests. */
#include "sample.h"

#include <openssl/objects.h>

#include "base/clock.h"
#include "base/encoding.h"
#include "object/crl.h"
#include "object/csr.h"
#include "object/der.h"
#include "protocol/bpki.h"
#include "protocol/ocsp_request.h"
#include "protocol/ocsp_response.h"
#include "protocol/publication_policy.h"

/* Whatever Hawser would take from a peer's key, SIA and resources, it must be able to certify. */
static void certify(enum certificate_kind kind, struct bytes public_key, struct bytes sia,
                    const struct resource_set *resources, struct arena *arena, struct error *error)
{
    SCOPED(buffer) tbs = {0};
    SCOPED(certificate) made = {0};
    SCOPED(findings) findings = {0};
    struct certificate_spec spec = {kind,       {{[19] = 1}}, sample_key(SAMPLE_MIDDLE)->issuer,
                                    public_key, SAMPLE_NOW,   SAMPLE_NOW + DAY,
                                    sia,        resources};
    SUCCEEDS(certificate_build(&spec, &tbs, error));
    SUCCEEDS(certificate_parse(sample_signed(buffer_bytes(&tbs), arena), &made, error));
    certificate_lint(&made, kind, &findings);
    SUCCEEDS(findings_pass(&findings, error));
    HOLDS(resource_set_equal(&made.resources, resources));
}

static bool run_certificate(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(certificate) certificate = {0};
    SCOPED(findings) findings = {0};
    HOLDS(publication_object_time(SAMPLE_FOLDER "a.cer", input, SAMPLE_NOW) >= 0);
    TRY(certificate_parse(input, &certificate, error));
    (void)certificate_crl_uri(&certificate);
    certificate_lint(&certificate, certificate_kind(&certificate), &findings);
    if (findings.count == 0 && !resource_set_is_empty(&certificate.resources))
        certify(CERTIFICATE_CA, sample_key(SAMPLE_SUBJECT)->public_key, sample_sia(arena),
                &certificate.resources, arena, error);
    if (certificate_kind(&certificate) != CERTIFICATE_TRUST_ANCHOR)
        certificate_lint_issued(&certificate, sample_anchor(true), SAMPLE_NOW, &findings);
    return findings_pass(&findings, error);
}

static void seed_certificates(struct arena *arena)
{
    const enum certificate_kind kinds[] = {CERTIFICATE_TRUST_ANCHOR, CERTIFICATE_CA, CERTIFICATE_EE,
                                           CERTIFICATE_ROUTER};
    for (size_t i = 0; i < COUNT(kinds); i++)
        seed(sample_signed(sample_certificate(kinds[i], arena), arena));
}

static bool run_bpki(struct bytes input, struct arena *arena, struct error *error)
{
    (void)arena;
    SCOPED(certificate) certificate = {0};
    SCOPED(findings) findings = {0};
    TRY(certificate_parse(input, &certificate, error));
    bpki_lint(&certificate, &findings);
    struct bpki_name_text name = bpki_name_text(X509_get_subject_name(certificate.x509));
    for (const char *c = name.text; *c; c++)
        HOLDS(*c >= ' ' && *c <= '~');
    return certificate.is_ca ? bpki_check_anchor(&certificate, SAMPLE_NOW, error)
                             : bpki_check_use(&certificate, false, SAMPLE_NOW, error);
}

static void seed_bpki(struct arena *arena)
{
    for (enum sample_role role = 0; role <= SAMPLE_MIDDLE; role++)
        seed(sample_signed(sample_bpki(role, SAMPLE_ANCHOR, false, arena), arena));
    seed(sample_signed(sample_bpki(SAMPLE_SUBJECT, SAMPLE_ANCHOR, true, arena), arena));
}

static bool run_crl(struct bytes input, struct arena *arena, struct error *error)
{
    (void)arena;
    SCOPED(crl) crl = {0};
    SCOPED(findings) findings = {0};
    HOLDS(publication_object_time(SAMPLE_FOLDER "a.crl", input, SAMPLE_NOW) >= 0);
    TRY(crl_parse(input, &crl, error));
    (void)crl_lists(&crl, sample_anchor(true));
    crl_lint(&crl, &findings);
    crl_lint_issued(&crl, sample_anchor(true), SAMPLE_NOW, &findings);
    return findings_pass(&findings, error);
}

static void seed_crls(struct arena *arena)
{
    seed(sample_signed(sample_crl(SAMPLE_ANCHOR, 0, arena), arena));
    seed(sample_signed(sample_crl(SAMPLE_ANCHOR, 3, arena), arena));
}

static bool run_csr(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(csr) csr = {0};
    SCOPED(findings) findings = {0};
    TRY(csr_parse(input, &csr, error));
    csr_lint(&csr, &findings);
    TRY(findings_pass(&findings, error) && csr_verify(&csr, error));
    certify(CERTIFICATE_CA, csr.public_key, buffer_bytes(&csr.sia),
            sample_resources("AS64496", arena), arena, error);
    return true;
}

static void seed_csr(struct arena *arena)
{
    seed(sample_signed(sample_csr(arena), arena));
}

static bool run_router_csr(struct bytes input, struct arena *arena, struct error *error)
{
    SCOPED(csr) csr = {0};
    SCOPED(findings) findings = {0};
    TRY(csr_parse(input, &csr, error));
    csr_lint_router(&csr, &findings);
    TRY(findings_pass(&findings, error));
    HOLDS(csr_verify_router(&csr, error) || error->class == ERROR_PEER);
    certify(CERTIFICATE_ROUTER, csr.public_key, (struct bytes){0},
            sample_resources("AS64496", arena), arena, error);
    return true;
}

static void seed_router_csr(struct arena *arena)
{
    (void)arena;
    static const uint8_t signature[] = {DER_SEQUENCE, 6, DER_INTEGER, 1, 1, DER_INTEGER, 1, 1};
    const struct sample_key *key = sample_key(SAMPLE_ROUTER);
    SCOPED(buffer) out = {0};
    size_t whole = der_begin(&out, DER_SEQUENCE);
    size_t part = der_begin(&out, DER_SEQUENCE);
    der_add_number(&out, 0);
    buffer_add(&out, key->issuer.name);
    buffer_add(&out, key->public_key);
    der_end(&out, der_begin(&out, DER_CONTEXT_CONSTRUCTED(0)));
    der_end(&out, part);
    part = der_begin(&out, DER_SEQUENCE);
    der_add_oid(&out, NID_ecdsa_with_SHA256);
    der_end(&out, part);
    der_add_bits(&out, BYTES_OF(signature));
    der_end(&out, whole);
    seed_buffer(&out);
}

/* The answer repeats parts of the request, and the signer must still take it. */
static void answer(const struct ocsp_request *request, struct arena *arena, struct error *error)
{
    SCOPED(buffer) tbs = {0};
    struct ocsp_answer *answers = arena_allocate(arena, request->count, sizeof *answers);
    for (size_t i = 0; i < request->count; i++) {
        const struct ocsp_question *question = &request->questions[i];
        answers[i].cert_id = question->cert_id;
        answers[i].known =
            question->hash && ocsp_question_names(question, sample_anchor(true)->subject);
    }
    struct ocsp_data data = {sample_key(SAMPLE_SUBJECT)->id,
                             SAMPLE_NOW,
                             SAMPLE_NOW + HOUR,
                             answers,
                             request->count,
                             request->nonce};
    ocsp_data_build(&data, &tbs);
    SUCCEEDS(ocsp_basic_check(sample_signed(buffer_bytes(&tbs), arena), &data.responder, error));
}

static bool run_ocsp(struct bytes input, struct arena *arena, struct error *error)
{
    struct ocsp_request request;
    if (!ocsp_request_read(input, arena, &request, error)) {
        HOLDS(error->class == ERROR_PEER);
        return false;
    }
    if (request.is_signed) {
        SCOPED(buffer) anchors = {0};
        pem_encode("CERTIFICATE", sample_anchor(false)->der, &anchors);
        HOLDS(!ocsp_request_verify(&request, buffer_bytes(&anchors), SAMPLE_NOW, error));
    }
    answer(&request, arena, error);
    return true;
}

/* An explicitly tagged list of one extension. */
static void add_extensions(struct buffer *out, uint8_t number, int nid, struct bytes value)
{
    size_t tagged = der_begin(out, DER_CONTEXT_CONSTRUCTED(number));
    size_t list = der_begin(out, DER_SEQUENCE);
    size_t extension = der_begin(out, DER_SEQUENCE);
    der_add_oid(out, nid);
    der_add(out, DER_OCTET_STRING, value);
    der_end(out, extension);
    der_end(out, list);
    der_end(out, tagged);
}

static void add_question(struct buffer *out, int hash, size_t hash_size, bool has_locator)
{
    static const uint8_t digest[64];
    size_t question = der_begin(out, DER_SEQUENCE);
    size_t id = der_begin(out, DER_SEQUENCE);
    der_add_algorithm(out, hash);
    der_add(out, DER_OCTET_STRING, (struct bytes){digest, hash_size});
    der_add(out, DER_OCTET_STRING, (struct bytes){digest, hash_size});
    der_add_number(out, 0x1234);
    der_end(out, id);
    if (has_locator) {
        SCOPED(buffer) locator = {0};
        der_add(&locator, DER_SEQUENCE, sample_anchor(true)->subject);
        add_extensions(out, 0, NID_id_pkix_OCSP_serviceLocator, buffer_bytes(&locator));
    }
    der_end(out, question);
}

static void add_request_signature(struct buffer *out)
{
    size_t tagged = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    size_t signature = der_begin(out, DER_SEQUENCE);
    der_add_algorithm(out, NID_sha256WithRSAEncryption);
    der_add_bits(out, sample_signature());
    size_t certificates = der_begin(out, DER_CONTEXT_CONSTRUCTED(0));
    der_add(out, DER_SEQUENCE, sample_anchor(false)->der);
    der_end(out, certificates);
    der_end(out, signature);
    der_end(out, tagged);
}

static void seed_request(int nid, struct bytes value, bool is_signed)
{
    SCOPED(buffer) out = {0};
    size_t whole = der_begin(&out, DER_SEQUENCE);
    size_t tbs = der_begin(&out, DER_SEQUENCE);
    if (is_signed) {
        size_t requestor = der_begin(&out, DER_CONTEXT_CONSTRUCTED(1));
        der_add(&out, DER_CONTEXT_CONSTRUCTED(4), sample_anchor(false)->subject);
        der_end(&out, requestor);
    }
    size_t list = der_begin(&out, DER_SEQUENCE);
    add_question(&out, NID_sha1, 20, false);
    add_question(&out, NID_sha256, 32, true);
    der_end(&out, list);
    add_extensions(&out, 2, nid, value);
    der_end(&out, tbs);
    if (is_signed)
        add_request_signature(&out);
    der_end(&out, whole);
    seed_buffer(&out);
}

static void seed_ocsp(struct arena *arena)
{
    (void)arena;
    SCOPED(buffer) nonce = {0};
    SCOPED(buffer) types = {0};
    der_add(&nonce, DER_OCTET_STRING, bytes_of_text("sixteen octets.."));
    size_t list = der_begin(&types, DER_SEQUENCE);
    der_add_oid(&types, NID_id_pkix_OCSP_basic);
    der_end(&types, list);
    seed_request(NID_id_pkix_OCSP_Nonce, buffer_bytes(&nonce), false);
    seed_request(NID_id_pkix_OCSP_Nonce, buffer_bytes(&nonce), true);
    seed_request(NID_id_pkix_OCSP_acceptableResponses, buffer_bytes(&types), false);
}

const struct parser x509_parsers[] = {
    {"certificate", run_certificate, seed_certificates, false},
    {"bpki-certificate", run_bpki, seed_bpki, false},
    {"crl", run_crl, seed_crls, false},
    {"csr", run_csr, seed_csr, false},
    {"router-csr", run_router_csr, seed_router_csr, false},
    {"ocsp-request", run_ocsp, seed_ocsp, false},
    {0},
};
