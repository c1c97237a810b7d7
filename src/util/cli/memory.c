#include "util/cli/memory.h"

#include <errno.h>

#include "util/cli/messages.h"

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

const char *member(struct json_object *object, const char *key, const char *absent)
{
    const char *text = value_text(json_get(object, key));

    return text ? text : absent;
}
