#include "ctl/memory.h"

#include <errno.h>

#include "ctl/output.h"

void require_memory(bool enough)
{
    if (!enough) {
        complain_of_memory();
        exit(EXIT_FAILURE);
    }
}

const char *whole_text(const struct buffer *buffer)
{
    require_memory(!buffer->failed);
    return buffer_text(buffer);
}

const char *value_text(struct json_object *value)
{
    errno = 0;

    const char *text = json_object_get_string(value);
    require_memory(errno != ENOMEM);
    return text;
}

struct json_object *parse_reply(const char *text)
{
    CLEANUP(json_tokener_freep) struct json_tokener *tokener = json_tokener_new();
    struct json_object *json = NULL;

    require_memory(tokener && json_tokenize(&json, tokener, text));
    return json;
}
