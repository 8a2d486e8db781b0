/* The names that the up-down reader and writer share. */
#pragma once

#include "resource/set.h"

#define UPDOWN_NAMESPACE "http://www.apnic.net/specs/rescerts/up-down/"
#define UPDOWN_LANGUAGE "en-US"

extern const char *const updown_resource_attributes[FAMILY_COUNT];
extern const char *const updown_requested_attributes[FAMILY_COUNT];
