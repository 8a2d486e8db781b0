/* The RIRs' extended delegation file. */
#pragma once

#include "base/text.h"
#include "resource/holdings.h"

/*
 * Adds each allocated or assigned row to `all`, under its opaque id. A bad row, or counts that
 * disagree with the header, is an ERROR_OPERATOR that starts "NAME:LINE: ".
 */
MUST_USE bool delegation_read(text_reader *reader, const char *name, holdings *all,
                              struct error *error);

/* Whether a file that starts with this text is meant as a delegation file, and not as a table. */
bool delegation_detect(const char *start);
