#include "ctl/memory.h"

#include <errno.h>

#include "ctl/output.h"

DEFINE_CLEANUP(struct json_tokener, json_tokener_free)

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

/* Up to the end of the first number, or else with the NUL. */
static size_t piece_length(const char *text)
{
    size_t length = strcspn(text, "0123456789");

    if (text[length] == '\0')
        return length + 1;
    return length + strspn(text + length, "0123456789.eE+-");
}

/*
 * Only errno tells that json-c has left something out, and it clears errno at the end of each
 * number. So it gets the text in pieces that stop just short of that.
 */
struct json_object *parse_reply(const char *text)
{
    CLEANUP(json_tokener_freep) struct json_tokener *tokener = json_tokener_new();
    struct json_object *json;

    require_memory(tokener);
    do {
        size_t length = piece_length(text);

        errno = 0;
        json = json_tokener_parse_ex(tokener, text, (int)length);
        require_memory(errno != ENOMEM);
        text += length;
    } while (text[-1] != '\0' && json_tokener_get_error(tokener) == json_tokener_continue);
    return json;
}
