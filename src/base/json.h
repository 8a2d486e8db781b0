/* Jansson, with the cleanup idiom. */
#pragma once

#include <jansson.h>

#include "base/memory.h"

DEFINE_OWNED(json_t, json_decref)
