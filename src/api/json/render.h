/* The parts of JSON replies that several routes have in common. */
#pragma once

#include "dispatch/dispatcher.h"
#include "map/map.h"
#include "map/value_json.h"

/* For json_set_text(), which leaves out a member that is NULL. */
static inline const char *unless_empty(const char *text)
{
    return *text != '\0' ? text : NULL;
}

struct json_object *render_seconds(usec_t span);

/* These add members to an object. */
void render_origin(struct json_object *object, const struct origin *origin);
void render_place(struct json_object *object, enum table_kind table, uint32_t address);
void render_function(struct json_object *object, uint8_t code);
void render_refusal(struct json_object *object, const struct refusal *refusal,
                    const struct map *map);
void render_counts(struct json_object *object, struct counts counts);

struct json_object *render_past_refusal(const struct past_refusal *past, const struct map *map);
