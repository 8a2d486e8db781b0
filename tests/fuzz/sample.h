/*
 * Conforming objects from Hawser's encoders, the same in every run. Nobody holds their keys: in the
 * fuzzer alone, an RSA signature that starts like sample_signature() verifies over anything, so
 * that a changed object reaches the checks that follow its signature. The arena owns each result.
 */
#pragma once

#include "target.h"

#include "object/signed_object.h"

#define SAMPLE_NOW ((time_t)1767225600) /* 2026-01-01 */
#define SAMPLE_FOLDER "rsync://example.net/repository/ca/"
#define SAMPLE_NOTIFICATION "https://example.net/rrdp/notification.xml"
#define SAMPLE_RESOURCES \
    "AS64496, AS64500-AS64510, 192.0.2.0/24, 198.51.100.1-198.51.100.77, 2001:db8::/32"

enum sample_role {
    SAMPLE_ANCHOR,
    SAMPLE_SUBJECT,
    SAMPLE_MIDDLE, /* a BPKI CA between the two */
    SAMPLE_ROUTER,
};

struct sample_key {
    struct bytes public_key;
    struct key_id id;
    struct issuer issuer;
};

/* These two last until the program ends. The anchor is of the RPKI, or else of the BPKI. */
const struct sample_key *sample_key(enum sample_role role);
const struct certificate *sample_anchor(bool is_rpki);

struct bytes sample_signature(void);
struct bytes sample_signed(struct bytes tbs, struct arena *arena);
const struct resource_set *sample_resources(const char *text, struct arena *arena);
struct bytes sample_sia(struct arena *arena);

/* The parts to be signed. */
struct bytes sample_certificate(enum certificate_kind kind, struct arena *arena);
struct bytes sample_bpki(enum sample_role subject, enum sample_role issuer, bool is_responder,
                         struct arena *arena);
struct bytes sample_crl(enum sample_role issuer, size_t revocation_count, struct arena *arena);
struct bytes sample_csr(struct arena *arena);

/* One of each type of signed object. */
#define SAMPLE_OBJECTS 6

struct sample_object {
    struct signed_object_spec spec;
    struct bytes ee_tbs;
    struct bytes der;
};

struct sample_object sample_object(size_t index, struct arena *arena);

/* The XML of an up-down list request. */
struct bytes sample_list(struct arena *arena);
