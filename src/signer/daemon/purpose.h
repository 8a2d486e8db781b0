/* The names of key purposes, and the labels that record them in the token. */
#pragma once

#include "signer/client.h"

/* The CKA_LABEL of a key with this purpose, or NULL if there is no such purpose. */
const char *purpose_label(uint64_t purpose);

/* False if `label` is not the label of a purpose. */
MUST_USE bool purpose_of_label(struct bytes label, enum key_purpose *purpose);
