#include "resource/range.h"

static resource_number low_bits(unsigned count)
{
    return count < 128 ? ((resource_number)1 << count) - 1 : ~(resource_number)0;
}

unsigned family_width(enum family family)
{
    return family == FAMILY_IPV6 ? 128 : 32;
}

resource_number family_maximum(enum family family)
{
    return low_bits(family_width(family));
}

struct range range_of_prefix(enum family family, resource_number address, unsigned length)
{
    resource_number host = low_bits(family_width(family) - length);
    return (struct range){address & ~host, address | host};
}

int range_prefix_length(enum family family, struct range range)
{
    resource_number host = range.first ^ range.last;
    if ((host & (host + 1)) != 0 || (range.first & host) != 0)
        return -1;
    return (int)family_width(family) - __builtin_popcountll((uint64_t)host) -
           __builtin_popcountll((uint64_t)(host >> 64));
}

void resource_number_store(resource_number number, uint8_t *bytes, size_t size)
{
    for (; size > 0; number >>= 8)
        bytes[--size] = (uint8_t)number;
}

resource_number resource_number_load(const uint8_t *bytes, size_t size)
{
    resource_number number = 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | bytes[i];
    return number;
}
