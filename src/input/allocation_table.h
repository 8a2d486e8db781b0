/* Allocations as CSV or JSON, with a row for each resource or for each holder. */
#pragma once

#include "base/json.h"
#include "base/text.h"
#include "resource/holdings.h"

/*
 * Adds the rows to `all`, and the headings of some columns that were passed over to the array
 * `ignored`. A fault is an ERROR_OPERATOR that starts "NAME:LINE: ".
 */
MUST_USE bool allocation_table_read(text_reader *reader, const char *name, holdings *all,
                                    json_t *ignored, struct error *error);

/* Refuses what is no handle, and says so if a spreadsheet has spoilt it. */
MUST_USE bool cell_check_holder(const char *column, const char *cell, struct error *error);

/* Sets the end of an AS or IPv4 range from a count, which need be no power of two. */
MUST_USE bool cell_read_count(enum family family, const char *cell, struct range *range,
                              struct error *error);
