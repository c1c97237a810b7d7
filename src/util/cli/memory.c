#include "util/cli/memory.h"

#include <errno.h>

#include "util/cli/messages.h"

void require_memory(bool enough)
{
    if (!enough) {
        cli_out_of_memory();
        exit(EXIT_FAILURE);
    }
}

const char *checked_text(const struct buffer *buffer)
{
    require_memory(!buffer->failed);
    return buffer_text(buffer);
}

const char *checked_json_text(struct json_object *value)
{
    errno = 0;

    const char *text = json_object_get_string(value);
    require_memory(errno != ENOMEM);
    return text;
}

const char *member_text(struct json_object *object, const char *key, const char *absent)
{
    const char *text = checked_json_text(json_get(object, key));

    return text ? text : absent;
}
