#include "ctl/state_words.h"

#include "util/cli/memory.h"

void replace_by_words(struct json_object *object, const char *value_key, const char *state_key)
{
    struct json_object *values = json_get(object, value_key);
    struct json_object *words = json_get(object, state_key);

    if (json_object_is_type(words, json_type_string))
        require_memory(json_object_object_add(object, value_key, json_object_get(words)) == 0);

    for (size_t i = 0; i < json_length(words) && i < json_length(values); i++) {
        struct json_object *word = json_object_array_get_idx(words, i);

        if (word)
            require_memory(json_object_array_put_idx(values, i, json_object_get(word)) == 0);
    }
}
