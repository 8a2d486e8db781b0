#include "support/comparison.h"

#include "support/unit.h"

void comparison_add(struct comparison *comparison, bool ours, bool theirs)
{
    comparison->inputs++;
    comparison->both_accept += ours && theirs;
    comparison->both_refuse += !ours && !theirs;
}

void assert_both_verdicts_are_common(const char *subject, const struct comparison *comparison)
{
    size_t inputs = comparison->inputs;
    print_message("%s: of %zu inputs, both accept %zu and both refuse %zu\n", subject, inputs,
                  comparison->both_accept, comparison->both_refuse);
    assert_in_range(comparison->both_accept, inputs / 5 + 1, inputs);
    assert_in_range(comparison->both_refuse, inputs / 5 + 1, inputs);
}

void assert_difference_occurs(const struct difference *difference, bool is_library_newer)
{
    print_message("%5zu  %s (%s)\n", difference->count, difference->name, difference->reason);
    if (difference->count == 0 && !is_library_newer)
        fail_msg("no input showed this difference: %s", difference->name);
}
