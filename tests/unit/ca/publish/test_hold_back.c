#include "support/unit.h"

#include "ca/publish/hold_back.h"

#define CAS 12

/* A tree of CAs whose resources are bits, as last published and as now issued. */
struct model {
    size_t parent[CAS];
    uint64_t published[CAS];
    uint64_t issued[CAS];
    struct linked_ca members[CAS];
    struct link links[CAS];
    size_t link_count;
};

static void make_model(uint64_t *seed, struct model *model)
{
    *model = (struct model){.published = {UINT64_MAX}, .issued = {UINT64_MAX}};
    uint64_t salt = seeded_next(seed);
    for (size_t i = 0; i < CAS; i++)
        model->members[i] = (struct linked_ca){.ca_id = (int64_t)i + 1,
                                               .held = seeded_next(seed) % 9 == 0,
                                               .braked = i % 4 == salt % 16};
    for (size_t i = 1; i < CAS; i++) {
        size_t parent = model->parent[i] = seeded_next(seed) % i;
        uint64_t wanted = seeded_next(seed);
        wanted |= seeded_next(seed);
        model->published[i] = model->published[parent] & wanted;
        if (seeded_next(seed) % 3 == 0)
            wanted = ~seeded_next(seed) | wanted >> 1;
        /* A held parent may be one that has not yet aligned this child. */
        bool aligned = !model->members[parent].held || seeded_next(seed) % 2;
        model->issued[i] = aligned ? model->issued[parent] & wanted : model->published[i];
        if (model->issued[i] != model->published[i])
            model->links[model->link_count++] =
                (struct link){(int64_t)parent + 1, (int64_t)i + 1,
                              (model->published[i] & ~model->issued[i]) != 0};
    }
}

static void test_no_ca_is_published_with_more_than_its_parent(void **state)
{
    (void)state;
    uint64_t seed = 2;
    size_t partly_published = 0;
    for (int round = 0; round < 20000; round++) {
        struct model model;
        make_model(&seed, &model);
        hold_back_spread(model.members, CAS, model.links, model.link_count);

        uint64_t after[CAS] = {UINT64_MAX};
        bool moved = false;
        bool stayed = false;
        for (size_t i = 1; i < CAS; i++) {
            bool held = model.members[i].held || model.members[model.parent[i]].held;
            after[i] = held ? model.published[i] : model.issued[i];
            moved |= after[i] != model.published[i];
            stayed |= after[i] != model.issued[i];
            assert_int_equal(after[i] & ~after[model.parent[i]], 0);
        }
        partly_published += moved && stayed;
    }
    assert_true(partly_published > 1000);
}

static void test_held_child_does_not_hold_a_settled_parent_or_its_siblings(void **state)
{
    (void)state;
    struct linked_ca members[] = {{.ca_id = 1}, {.ca_id = 2, .held = true}, {.ca_id = 3}};
    const struct link links[] = {{1, 2, false}, {1, 3, false}};
    hold_back_spread(members, COUNT(members), links, COUNT(links));
    assert_false(members[0].held);
    assert_false(members[2].held);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_no_ca_is_published_with_more_than_its_parent),
        cmocka_unit_test(test_held_child_does_not_hold_a_settled_parent_or_its_siblings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
