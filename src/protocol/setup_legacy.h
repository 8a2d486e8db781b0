/* Set-up files in the forms that came before RFC 8183, or that miss it by a little. */
#pragma once

#include "protocol/xml.h"

#define SETUP_NAMESPACE "http://www.hactrn.net/uris/rpki/rpki-setup/"

/* Rewrites the tree in the RFC's words where that is unambiguous. The schema judges the result. */
MUST_USE bool setup_modernise(struct xml_element *root, struct error *error);
