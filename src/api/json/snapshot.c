#include "api/json/snapshot.h"

#include <math.h>

#include "api/json/formula.h"
#include "api/json/render.h"
#include "map/invalid.h"
#include "map/polled.h"
#include "map/staleness.h"

enum {
    DESCRIPTION_WEIGHT = 16,
    FORMULA_BYTES_PER_VALUE = 16,
    SHORT_CELLS_MAX = 1024, /* an array with more, or with states, is rendered in pieces */
};

/* The JSON members that grow with an array. */
enum member {
    MEMBER_VALUE,
    MEMBER_STATE,
    MEMBER_RAW,
    MEMBER_FALLBACK,
    MEMBER_COUNT
};

static const struct {
    const char *opening;
    const char *separator;
    const char *closing;
} punctuation[MEMBER_COUNT] = {
    [MEMBER_VALUE] = { .opening = ",\"value\":[", .separator = ",", .closing = "]" },
    [MEMBER_STATE] = { .opening = ",\"state\":[", .separator = ",", .closing = "]" },
    [MEMBER_RAW] = { .opening = ",\"raw\":\"", .separator = " ", .closing = "\"" },
    [MEMBER_FALLBACK] = { .opening = ",\"fallback\":[", .separator = ",", .closing = "]" },
};

static void note_staleness(struct snapshot *snapshot)
{
    struct point *point = snapshot->target.point;
    const struct age *age =
        ages_find_stale(point, point_elements_in(point, target_range(snapshot->target)));

    snapshot->stale = age != NULL;
    if (age) {
        snapshot->stale_index = (uint32_t)(age - point_state(point)->ages);
        snapshot->cause = stale_cause_of(point, snapshot->stale_index, snapshot->time);
    } else if (point->integrates) {
        snapshot->cause = stale_cause_of_pause(point, snapshot->time);
    }
}

bool snapshot_take(struct snapshot *snapshot, const struct map *map, struct target target,
                   usec_t now)
{
    const struct point *point = target.point;
    struct range range = target_range(target);
    size_t size = range.count * cell_size(point->table);

    *snapshot = (struct snapshot){
        .map = map,
        .target = target,
        .time = now,
        .cells = malloc(size),
        .last_write = point_state(point)->last_write,
    };
    note_staleness(snapshot);
    if (snapshot->cells)
        memcpy(snapshot->cells, target_cells(target), size);
    return snapshot->cells != NULL;
}

void snapshot_clear(struct snapshot *snapshot)
{
    free(snapshot->cells);
    *snapshot = (struct snapshot){ 0 };
}

static size_t description_weight(struct target target)
{
    const struct states *states = target_type(target)->states;
    const struct point *point = target.point;
    size_t n_formula_bytes = (point->formula ? strlen(point->formula) : 0) +
                             (point->valid_while ? strlen(point->valid_while) : 0);

    return DESCRIPTION_WEIGHT + (states ? states->count : 0) +
           n_formula_bytes / FORMULA_BYTES_PER_VALUE;
}

size_t snapshot_weight(struct target target)
{
    return description_weight(target) + target_range(target).count;
}

static void render_limit(struct json_object *object, const char *key, const struct point *point,
                         struct number raw)
{
    if (point->limited && isfinite(raw.real))
        json_set(object, key, render_number(scaling_to_value(point->scaling, point->type, raw)));
}

static void render_type(struct json_object *object, const struct point *point)
{
    bool rising = point->scaling.scale > 0;

    json_set_text(object, "type", type_names[point->type]);
    if (point->type == TYPE_STRING)
        json_set_count(object, "length", point->width);
    if (point->bit != NO_BIT)
        json_set_count(object, "bit", (uint64_t)point->bit);
    if (point->field_bits > 0)
        json_set_count(object, "bits", point->field_bits);
    if (point->type != TYPE_BOOL && point->bit == NO_BIT && !point_is_variable(point))
        json_set_text(object, "order", order_names[point->order]);
    if (!scaling_is_none(point->scaling)) {
        json_set(object, "scale", render_number((struct number){ .real = point->scaling.scale }));
        json_set(object, "offset", render_number((struct number){ .real = point->scaling.offset }));
    }
    render_limit(object, "min", point, rising ? point->raw_min : point->raw_max);
    render_limit(object, "max", point, rising ? point->raw_max : point->raw_min);
    if (point->states)
        json_set(object, "states", render_states(point));
    json_set_text(object, "unit", point->unit);
    json_set_text(object, "description", point->description);
}

static void render_mqtt(struct json_object *object, const struct point *point)
{
    struct json_object *keys = json_object_new_object();

    if (point_is_fed(point)) {
        json_set_text(keys, "topic", point->source->topic);
        json_set_text(keys, "pointer", point->source->pointer);
    }
    json_set_text(keys, "command_topic", point->command_topic);
    json_set(object, "mqtt", keys);
}

static void render_generator(struct json_object *object, const struct source *source)
{
    struct json_object *keys = json_object_new_object();

    json_set_text(keys, "kind", generator_names[source->generator]);
    if (source->part)
        json_set_text(keys, "part", clock_part_names[source->part]);
    json_set(keys, "period", render_seconds(source->period));
    if (source->generator == GENERATOR_SINE)
        json_set(keys, "interval", render_seconds(source->interval));
    json_set(object, "generate", keys);
}

static void render_polling(struct json_object *object, const struct point *point)
{
    json_set(object, "poll_period", render_seconds(point->poll_period));
    if (point->invalid)
        json_set(object, "invalid", render_number(point_invalid_number(point)));
    if (point_has_default_max_age(point))
        json_set_flag(object, "max_age_is_default", true);
}

static void render_history(struct json_object *object, const struct snapshot *snapshot,
                           bool with_values)
{
    struct target target = snapshot->target;
    const struct point *point = target.point;

    json_set_flag(object, "stale", snapshot->stale);
    render_stale_cause(object, target.point, snapshot->stale_index, &snapshot->cause);
    if (snapshot->stale && point->device->stale_reads == STALE_READS_IGNORE)
        json_set_text(object, "stale_reads", stale_reads_names[STALE_READS_IGNORE]);
    if (point->needs_value)
        json_set_flag(object, "needs_value", true);
    if (point->retain)
        json_set_flag(object, "retain", true);
    if (point->max_age > 0)
        json_set(object, "max_age", render_seconds(point->max_age));
    if (point->fallback && with_values)
        json_set(object, "fallback",
                 render_values(target, point->fallback + (target_cells(target) - point->cells)));

    if (snapshot->last_write.kind != ORIGIN_NONE) {
        struct json_object *write = json_object_new_object();
        render_origin(write, &snapshot->last_write);
        json_set(write, "age",
                 render_seconds(usec_until(snapshot->time, snapshot->last_write.time)));
        json_set(object, "last_write", write);
    }
}

static void render_addresses(struct json_object *object, const struct point *point,
                             struct range range)
{
    if (point_is_variable(point)) {
        json_set_text(object, "table", table_short_names[point->table]);
        return;
    }

    render_place(object, point->table, range.start);
    json_set_count(object, "cells", range.count);
    if (point->table != TABLE_FILE_RECORDS)
        json_set_text(object, "modicon",
                      address_format(ADDRESSING_MODICON, point->table, range.start).text);
}

static bool has_registers(const struct point *point)
{
    return !table_holds_bits(point->table) && !point_is_variable(point);
}

/* All that is known of the target. Its values are `value`, `state`, `raw` and `fallback`. */
static struct json_object *render_snapshot(const struct snapshot *snapshot, bool with_values)
{
    struct json_object *object = json_object_new_object();
    struct target target = snapshot->target;
    const struct point *point = target.point;
    struct range range = target_range(target);

    json_set_text(object, "point", target_format(target).text);
    if (with_values) {
        json_set(object, "value", render_values(target, snapshot->cells));
        json_set_text(object, "state", point_word(target_type(target), snapshot->cells));
    }
    json_set_text(object, "device", point->device->name);
    json_set_text(object, "name", point->name);
    render_addresses(object, point, range);
    json_set_text(object, "access", point_is_writable(point) ? "rw" : "ro");
    if (point->alone)
        json_set_flag(object, "alone", true);
    if (target_is_array(target))
        json_set_count(object, "count", point->count);
    render_type(object, target_type(target));
    if (has_registers(point) && with_values)
        json_set_hex(object, "raw", snapshot->cells, (size_t)range.count * REGISTER_SIZE);
    if (point_is_fed(point) || point->command_topic)
        render_mqtt(object, point);
    else if (point->source)
        render_generator(object, point->source);
    if (point_is_polled(point))
        render_polling(object, point);
    render_formulas(object, snapshot->map, point);
    render_history(object, snapshot, with_values);
    return object;
}

/* NULL if the point has no such member. */
static const uint8_t *cells_of(const struct snapshot *snapshot, enum member member)
{
    const struct point *point = snapshot->target.point;

    if (member == MEMBER_FALLBACK)
        return point->fallback;
    if (member == MEMBER_STATE && !point->states)
        return NULL;
    return member == MEMBER_RAW && !has_registers(point) ? NULL : snapshot->cells;
}

static void append_hex(struct buffer *text, const uint8_t *bytes, size_t size)
{
    static const char digits[] = "0123456789ABCDEF";

    for (size_t i = 0; i < size; i++)
        buffer_append(text, (const char[]){ digits[bytes[i] >> 4], digits[bytes[i] & 15], ' ' },
                      i + 1 < size ? 3 : 2);
}

static void append_word(struct buffer *text, const char *word)
{
    JSON string = word ? json_object_new_string(word) : NULL;

    if (string)
        json_append(text, string);
    else
        buffer_append_text(text, "null");
    text->failed |= word && !string;
}

static void append_element(struct buffer *text, enum member member, const struct point *point,
                           const uint8_t *element)
{
    if (member == MEMBER_RAW) {
        append_hex(text, element, point_element_size(point));
    } else if (member == MEMBER_STATE) {
        append_word(text, point_word(point, element));
    } else {
        JSON value = render_value(point, element);
        json_append(text, value);
    }
}

static bool append_member(struct snapshot *snapshot, struct buffer *text, long *budget)
{
    const struct point *point = snapshot->target.point;
    enum member member = (enum member)snapshot->member;
    const uint8_t *cells = cells_of(snapshot, member);

    if (!cells)
        return true;
    for (; snapshot->element < point->count; snapshot->element++, *budget -= (long)point->width) {
        if (*budget <= 0)
            return false;
        buffer_append_text(text, snapshot->element == 0 ? punctuation[member].opening
                                                        : punctuation[member].separator);
        append_element(text, member, point, cells + snapshot->element * point_element_size(point));
    }
    buffer_append_text(text, punctuation[member].closing);
    return true;
}

static bool append_long(struct snapshot *snapshot, struct buffer *text, long *budget)
{
    if (!snapshot->begun) {
        JSON description = render_snapshot(snapshot, false);

        json_append(text, description);
        if (!text->failed)
            text->data[--text->length] = '\0'; /* its closing brace */
        snapshot->begun = true;
        *budget -= (long)description_weight(snapshot->target);
    }
    for (; snapshot->member < MEMBER_COUNT; snapshot->member++, snapshot->element = 0) {
        if (!append_member(snapshot, text, budget))
            return false;
    }
    buffer_append_text(text, "}");
    return true;
}

bool snapshot_append(struct snapshot *snapshot, struct buffer *text, long *budget)
{
    struct target target = snapshot->target;

    if (target_is_array(target) &&
        (target_range(target).count > SHORT_CELLS_MAX || target.point->states))
        return append_long(snapshot, text, budget);

    JSON json = render_snapshot(snapshot, true);
    json_append(text, json);
    *budget -= (long)snapshot_weight(target);
    return true;
}
