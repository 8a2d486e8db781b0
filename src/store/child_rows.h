/* Reading a child out of a wider statement. For use inside store/ only. */
#pragma once

#include "store/children.h"
#include "store/query.h"

#define CHILD_COLUMNS                                                                          \
    " child.id, child.ca_id, child.handle, child.peer_id, local_ca_id, tag, child.created_at," \
    " removed_at, suspended_at"
#define CHILD_COLUMN_COUNT 9
#define INTO_CHILD(child)                                                                  \
    INTO(&(child)->id, &(child)->ca_id, &(child)->handle, &(child)->peer_id,               \
         &(child)->local_ca_id, &(child)->tag, &(child)->created_at, &(child)->removed_at, \
         &(child)->suspended_at)
