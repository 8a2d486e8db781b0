/* The rules for the extensions that hold URIs: RFC 6487 4.8.6 to 4.8.8, and RFC 8182 3.2. */
#pragma once

#include "object/x509_lint.h"

void location_lint_distribution_points(const struct extension_check *check);
void location_lint_authority_access(const struct extension_check *check);
void location_lint_ca_sia(const struct extension_check *check);
void location_lint_ee_sia(const struct extension_check *check);

/* As for a CA, but without the alternative locations that the RFC allows and validators refuse. */
void location_lint_requested_sia(const struct extension_check *check);
