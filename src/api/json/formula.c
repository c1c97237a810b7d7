#include "api/json/formula.h"

#include "formula/formulas.h"
#include "map/staleness.h"

static struct target target_of_input(const struct input *input)
{
    if (input->elements.count == input->point->count)
        return (struct target){ .point = input->point, .kind = TARGET_POINT };
    return target_of_element(input->point, input->elements.start);
}

static struct json_object *render_inputs(const struct dependent *dependent)
{
    JSON seen = json_object_new_object();
    struct json_object *inputs = json_object_new_array();
    const struct input *input;

    for (uint32_t position = 0; (input = dependent_next_input(dependent, &position));) {
        struct phrase name = target_format(target_of_input(input));

        if (seen && !json_object_object_get_ex(seen, name.text, NULL)) {
            json_object_object_add(seen, name.text,
                                   NULL); /* unlike json_set(), it copies the key */
            json_push(inputs, json_object_new_string(name.text));
        }
    }
    return inputs;
}

void render_formulas(struct json_object *object, const struct map *map, const struct point *point)
{
    const struct dependent *dependent = formulas_find(map, point);

    json_set_text(object, point->integrates ? "integrate" : "formula", point->formula);
    json_set_text(object, "valid_while", point->valid_while);
    if (dependent)
        json_set(object, "inputs", render_inputs(dependent));
}

void render_stale_cause(struct json_object *object, struct point *point, uint32_t index,
                        const struct stale_cause *cause)
{
    CLEANUP(buffer_clear) struct buffer reason = { 0 };

    if (!cause->kind)
        return;
    stale_cause_explain(&reason, point, index, cause);
    json_set_text(object, "cause", target_format(stale_cause_target(cause)).text);
    json_set_text(object, "reason", buffer_text(&reason));
}
