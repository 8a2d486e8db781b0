/* Jansson, with the cleanup idiom. */
#pragma once

#include <jansson.h>

#include "base/memory.h"

DEFINE_OWNED(json_t, json_decref)

/* A JSON string of any text: if it is not UTF-8, other bytes than ASCII become \xNN. */
json_t *json_text(const char *text);
