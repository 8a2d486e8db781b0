#include "ca/publish/hold_back.h"

static int compare(const void *key, const void *member)
{
    int64_t id = *(const int64_t *)key;
    int64_t other = ((const struct linked_ca *)member)->ca_id;
    return (id > other) - (id < other);
}

struct linked_ca *hold_back_find(struct linked_ca *members, size_t count, int64_t ca_id)
{
    return bsearch(&ca_id, members, count, sizeof *members, compare);
}

void hold_back_spread(struct linked_ca *members, size_t count, const struct link *links,
                      size_t link_count)
{
    bool *changing = allocate(count, sizeof *changing);
    for (size_t i = 0; i < link_count; i++)
        changing[hold_back_find(members, count, links[i].child_id) - members] = true;

    for (bool spreading = true; spreading;) {
        spreading = false;
        for (size_t i = 0; i < link_count; i++) {
            struct linked_ca *parent = hold_back_find(members, count, links[i].parent_id);
            struct linked_ca *child = hold_back_find(members, count, links[i].child_id);
            if ((parent->held || (parent->braked && links[i].is_loss)) && !child->held) {
                child->held = spreading = true;
                child->reason = "its parent has not yet published its new certificate";
            } else if (child->held && !parent->held &&
                       (parent->offline || changing[parent - members])) {
                parent->held = spreading = true;
                parent->reason = "a CA below it is not yet ready for its new certificate";
            }
        }
    }
    free(changing);
}
