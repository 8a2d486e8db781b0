/* A file of any type that `hawser inspect` reads, recognised by its content. */
#pragma once

#include "base/arena.h"
#include "object/cms.h"
#include "object/crl.h"
#include "object/csr.h"
#include "object/signed_object.h"
#include "object/tal.h"
#include "protocol/publication.h"
#include "protocol/setup.h"
#include "protocol/updown.h"

enum inspected_type {
    INSPECTED_CERTIFICATE,
    INSPECTED_CRL,
    INSPECTED_CSR,
    INSPECTED_SIGNED_OBJECT,
    INSPECTED_TAL,
    INSPECTED_SETUP,
    INSPECTED_UPDOWN,
    INSPECTED_PUBLICATION,
};

struct inspected {
    const char *name;
    enum inspected_type type;
    bool is_parsed;         /* if not, `faults` says why, and the fields below are of no use */
    struct findings faults; /* the rules that were found broken in the reading */
    struct bytes der;       /* absent for a TAL or plain XML */

    struct certificate certificate; /* also a set-up file's anchor, or a message's EE */
    struct crl crl;
    struct csr csr;
    struct signed_object object;
    struct tal tal;
    struct setup setup;
    struct cms cms; /* of a message */
    struct updown updown;
    struct publication publication;
};

/*
 * Takes DER, PEM, base64 or text. Fails only if the type cannot be told. `raw` and `name` must
 * last as long as the arena, which owns the result.
 */
MUST_USE bool inspected_read(struct bytes raw, const char *name, struct arena *arena,
                             struct inspected **file, struct error *error);

/* The same for a file in a repository, which can only be the DER of `type`. */
struct inspected *inspected_parse(struct bytes der, enum inspected_type type, const char *name,
                                  struct arena *arena);

/* The certificate that the file is, or the EE certificate of a signed object; else NULL. */
struct certificate *inspected_certificate(struct inspected *file);

/* Adds an error under the rule that its text starts with, or else under `rule`. */
void inspect_add_error(const struct error *error, const char *rule, struct arena *arena,
                       struct findings *findings);
