#include "base/json.h"

#include "base/encoding.h"

json_t *json_text(const char *text)
{
    json_t *string = text ? json_string(text) : json_null();
    if (string)
        return string;
    SCOPED(buffer) printable = {0};
    printable_encode(text, "", &printable);
    return NEED(json_string(buffer_text(&printable)));
}
