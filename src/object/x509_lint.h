/* The rules that certificates, CRLs and CSRs share. `rule` is the section to cite. */
#pragma once

#include "object/extension.h"

void x509_lint_encoding(struct bytes der, const char *rule, struct findings *findings);

/* `algorithm` is the content of an AlgorithmIdentifier. */
void x509_lint_algorithm(struct bytes algorithm, const char *field, struct findings *findings);
void x509_lint_algorithms(struct bytes inner, struct bytes outer, const char *rule,
                          struct findings *findings);

/* RFC 6487 4.4. */
void x509_lint_name(struct bytes name, const char *field, const char *rule,
                    struct findings *findings);

/* The same for a router's subject, whose commonName may be a UTF8String: RFC 8209 3.1.1. */
void x509_lint_router_name(struct bytes name, struct findings *findings);

/* Given the content of an INTEGER, how it falls outside `least` (0 or 1) to 2^159 - 1, or NULL. */
const char *x509_number_fault(struct bytes integer, uint8_t least);

void x509_lint_time(uint8_t tag, time_t time, const char *field, const char *rule,
                    struct findings *findings);

enum presence {
    FORBIDDEN,
    OPTIONAL,
    REQUIRED,
};

enum criticality {
    NOT_CRITICAL,
    CRITICAL,
    ANY_CRITICALITY,
};

/* An extension under lint. Its value is DER, of a type that is still to be checked. */
struct extension_check {
    const struct extension_rule *rule;
    struct bytes value;
    const void *object; /* the profile's */
    size_t kind;        /* likewise */
    struct findings *findings;
};

struct extension_rule {
    int nid;
    const char *name;
    const char *section;
    enum criticality criticality;
    enum presence presence[5];                         /* by kind */
    void (*lint)(const struct extension_check *check); /* or NULL */
};

struct extension_profile {
    const struct extension_rule *rules;
    size_t rule_count;
    const char *section; /* which allows no other extension */
    const char *what;    /* "an EE certificate" */
    size_t kind;
    const void *object;
    bool allows_stated_false; /* critical FALSE, which DER leaves out */
};

void x509_lint_extensions(struct bytes extensions, const struct extension_profile *profile,
                          struct findings *findings);

/* Adds a finding that starts with the extension's name and cites its section. */
PRINTF_LIKE(2) void extension_fault(const struct extension_check *check, const char *format, ...);

/* Decodes the value for the caller to free, or adds a finding and returns NULL. */
void *extension_open(const struct extension_check *check, const ASN1_ITEM *type);

/* RFC 6487 4.8.1 to 4.8.4. */
void extension_lint_basic_constraints(const struct extension_check *check);
void extension_lint_authority_key_id(const struct extension_check *check);
void extension_lint_ca_key_usage(const struct extension_check *check);
void extension_lint_ee_key_usage(const struct extension_check *check);
