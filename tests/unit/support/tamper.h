/* Breaking one rule of a certificate, CRL or CSR at a time, and seeing the lint say which. */
#pragma once

#include "base/buffer.h"
#include "base/findings.h"

/* Appends hexadecimal digits, among which spaces are free. */
void tamper_hex(const char *digits, struct buffer *out);

/* Appends `der` with the view `part` replaced, and every length around it corrected. */
void tamper_splice(struct bytes der, struct bytes part, struct bytes replacement,
                   struct buffer *out);

struct tampering {
    /* With a NID: the extension in OpenSSL's configuration syntax, or NULL to remove it. */
    int nid;
    const char *value;
    const char *finding; /* part of "RULE: TEXT"; NULL if the result conforms */
    const char *find;    /* without a NID: these bytes become those of `value`, both in hex */
};
#define EXTENSION(name, text, words)                       \
    {                                                      \
        .nid = NID_##name, .value = text, .finding = words \
    }
#define CHANGE(from, to, words)                     \
    {                                               \
        .find = from, .value = to, .finding = words \
    }

/* `extensions` is the view of them in `der`. */
void tamper_apply(struct bytes der, struct bytes extensions, const struct tampering *tampering,
                  struct buffer *out);

/* Appends `der` with one or two bytes changed. */
void tamper_at_random(struct bytes der, uint64_t *seed, struct buffer *out);

/*
 * Asserts that a finding about `subject` has `words`, or that there is none if they are NULL, and
 * that OpenSSL's error queue is empty.
 */
void assert_verdict(const char *subject, const struct findings *findings, const char *words);
