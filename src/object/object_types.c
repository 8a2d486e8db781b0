/* The types of signed object. A new type is one file, and one line here. */
#include "object/aspa.h"
#include "object/checklist.h"
#include "object/ghostbusters.h"
#include "object/manifest.h"
#include "object/roa.h"
#include "object/tak.h"

static const struct object_type *const types[] = {
    &manifest_type, &roa_type, &aspa_type, &checklist_type, &tak_type, &ghostbusters_type,
};

const struct object_type *object_type_by_oid(const char *oid)
{
    for (size_t i = 0; i < COUNT(types); i++)
        if (strcmp(types[i]->oid, oid) == 0)
            return types[i];
    return NULL;
}
