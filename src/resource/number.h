/* One AS number, address or prefix as text. Errors are ERROR_PEER, for the caller to put in
 * context. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "resource/set.h"

/* An AS number is plain decimal here, with no "AS". */
MUST_USE bool resource_number_parse(enum family family, struct bytes text, resource_number *number,
                                    struct error *error);

/* IPv6 follows RFC 5952 section 4, so it never has a dot. */
void resource_number_format(enum family family, resource_number number, struct buffer *out);

/* The prefix at `address` whose length is the decimal text `length`. Host bits are refused. */
MUST_USE bool resource_prefix_parse(enum family family, resource_number address,
                                    struct bytes length, struct range *range, struct error *error);

/* An address range as a prefix where it is one, and otherwise as FIRST-LAST. */
void resource_addresses_format(enum family family, struct range range, struct buffer *out);
