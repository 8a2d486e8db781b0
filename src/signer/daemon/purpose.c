#include "signer/daemon/purpose.h"

/* Keys in service carry these: they can never change. */
static const char *const labels[] = {
    [KEY_RESOURCE_CA] = "hawser-resource-ca",
    [KEY_BPKI_ANCHOR] = "hawser-bpki-anchor",
    [KEY_BPKI_MESSAGE] = "hawser-bpki-message",
    [KEY_OCSP] = "hawser-ocsp",
};

const char *purpose_label(uint64_t purpose)
{
    return purpose < COUNT(labels) ? labels[purpose] : NULL;
}

bool purpose_of_label(struct bytes label, enum key_purpose *purpose)
{
    for (size_t i = 0; i < COUNT(labels); i++) {
        if (labels[i] && bytes_equal(label, bytes_of_text(labels[i]))) {
            *purpose = (enum key_purpose)i;
            return true;
        }
    }
    return false;
}
