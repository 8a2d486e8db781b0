#include "support/specimen.h"

#include "object/sia.h"
#include "resource/text.h"
#include "support/keys.h"
#include "support/unit.h"

void specimen_describe(struct specimen *specimen, enum certificate_kind kind, const char *resources)
{
    struct error error;
    if (resources)
        assert_ok(resource_set_parse(resources, &specimen->resources, &error));
    if (kind == CERTIFICATE_EE)
        sia_build_ee("rsync://example.net/repository/issuer/a.mft", &specimen->sia);
    else
        sia_build_ca("rsync://localhost:8730/ca/", "rsync://localhost:8730/ca/a.mft",
                     "https://localhost:8443/notification.xml", &specimen->sia);
    specimen->spec = (struct certificate_spec){
        .kind = kind,
        .serial = {{[18] = 0x12, 0x34}},
        .issuer = test_key_issuer(test_key(0)),
        .public_key = test_key(kind == CERTIFICATE_TRUST_ANCHOR ? 0 : 1)->public_key,
        .not_before = SPECIMEN_START,
        .not_after = SPECIMEN_END,
        .sia = buffer_bytes(&specimen->sia),
        .resources = resources ? &specimen->resources : NULL,
    };
}

void specimen_issue(struct specimen *specimen)
{
    struct error error;
    SCOPED(buffer) tbs = {0};
    assert_ok(certificate_build(&specimen->spec, &tbs, &error));
    test_key_assemble(test_key(0), buffer_bytes(&tbs), &specimen->der);
    assert_ok(certificate_parse(buffer_bytes(&specimen->der), &specimen->certificate, &error));
}

void specimen_make(struct specimen *specimen, enum certificate_kind kind, const char *resources)
{
    specimen_describe(specimen, kind, resources);
    specimen_issue(specimen);
}

void specimen_free(struct specimen *specimen)
{
    certificate_free(&specimen->certificate);
    buffer_free(&specimen->der);
    buffer_free(&specimen->sia);
    resource_set_free(&specimen->resources);
}
