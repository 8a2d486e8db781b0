/*
 * A change of size inside DER breaks every length around it, so few of libFuzzer's own mutations
 * get past the outer SEQUENCE. Half of the time this changes one value and writes the lengths anew.
 */
#include <string.h>

#include "object/der.h"

#define CONSTRUCTED 0x20
#define GROWTH 64

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t capacity);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned state);

/* Zero unless `list` is nothing but values. */
static unsigned count_values(struct bytes list)
{
    struct der_item item;
    unsigned count = 0;
    while (der_next(&list, &item))
        count++;
    return list.size == 0 ? count : 0;
}

static unsigned choose(unsigned *state, unsigned count)
{
    *state = *state * 1664525 + 1013904223;
    return (unsigned)((uint64_t)*state * count >> 32);
}

static void change_list(struct bytes list, unsigned *state, struct buffer *out);

static void change_value(const struct der_item *item, unsigned *state, struct buffer *out)
{
    unsigned way = choose(state, 24);
    if (way == 0)
        return;
    if (way == 1) {
        buffer_add(out, item->whole);
        buffer_add(out, item->whole);
        return;
    }
    size_t begun = der_begin(out, way == 2 ? (uint8_t)choose(state, 256) : item->tag);
    bool may_nest = item->tag & CONSTRUCTED || item->tag == DER_OCTET_STRING;
    if (way == 2) {
        buffer_add(out, item->content);
    } else if (may_nest && count_values(item->content)) {
        change_list(item->content, state, out);
    } else {
        size_t start = out->size;
        buffer_add(out, item->content);
        memset(buffer_extend(out, GROWTH), 0, GROWTH);
        size_t size = item->content.size;
        buffer_truncate(out, start + LLVMFuzzerMutate(out->data + start, size, size + GROWTH));
    }
    der_end(out, begun);
}

/* Half of the time a value is chosen by its size, since a long one has more inside it. */
static void change_list(struct bytes list, unsigned *state, struct buffer *out)
{
    bool by_size = choose(state, 2);
    size_t place = choose(state, by_size ? (unsigned)list.size : count_values(list));
    struct der_item item;
    while (der_next(&list, &item)) {
        size_t weight = by_size ? item.whole.size : 1;
        if (place < weight) {
            change_value(&item, state, out);
            buffer_add(out, list);
            return;
        }
        place -= weight;
        buffer_add(out, item.whole);
    }
}

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned state)
{
    if (size < 2 || data[1] != DER_SEQUENCE || choose(&state, 2))
        return LLVMFuzzerMutate(data, size, capacity);
    SCOPED(buffer) out = {0};
    struct bytes input = {data + 1, size - 1};
    if (count_values(input))
        change_list(input, &state, &out);
    if (out.size == 0 || out.size >= capacity)
        return LLVMFuzzerMutate(data, size, capacity);
    memcpy(data + 1, out.data, out.size);
    return out.size + 1;
}
