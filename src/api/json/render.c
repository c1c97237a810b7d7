#include "api/json/render.h"

#include <math.h>

#include "util/clock.h"

struct json_object *render_seconds(usec_t span)
{
    return render_number(number_from_real(usec_to_seconds(span)));
}

void render_origin(struct json_object *object, const struct origin *origin)
{
    static const char *const sources[] = {
        [ORIGIN_MODBUS] = "modbus",       [ORIGIN_LOCAL] = "local",
        [ORIGIN_FALLBACK] = "fallback",   [ORIGIN_RESET] = "reset",
        [ORIGIN_RESTORED] = "restored",   [ORIGIN_MQTT] = "mqtt",
        [ORIGIN_GENERATOR] = "generator", [ORIGIN_COMMAND] = "mqtt",
    };

    json_set_text(object, "time", clock_format(origin->time).text);
    json_set_text(object, "source", sources[origin->kind]);
    if (origin->kind == ORIGIN_MODBUS) {
        json_set_text(object, "client", endpoint_format(&origin->client).text);
        json_set_count(object, "function", origin->function);
    }
}

void render_place(struct json_object *object, enum table_kind table, uint32_t address)
{
    json_set_text(object, "table", table_short_names[table]);
    if (table == TABLE_FILE_RECORDS)
        json_set_count(object, "file", address_file(address));
    json_set_count(object, "address", address_record(address));
}

void render_function(struct json_object *object, uint8_t code)
{
    json_set_count(object, "function", code);
    json_set_text(object, "function_name", function_name(code));
}

void render_refusal(struct json_object *object, const struct refusal *refusal,
                    const struct map *map)
{
    CLEANUP(buffer_clear) struct buffer reason = { 0 };
    enum exception exception = refusal_exception(refusal, map);

    if (exception != EXCEPTION_NONE) {
        json_set_count(object, "exception", exception);
        json_set_text(object, "exception_name", exception_name((uint8_t)exception));
    }
    refusal_explain(&reason, refusal, map);
    json_set_text(object, "reason", buffer_text(&reason));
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
    if (point->type != TYPE_BOOL)
        json_set_text(object, "order", order_names[point->order]);
    if (!scaling_is_none(point->scaling)) {
        json_set(object, "scale", render_number((struct number){ .real = point->scaling.scale }));
        json_set(object, "offset", render_number((struct number){ .real = point->scaling.offset }));
    }
    render_limit(object, "min", point, rising ? point->raw_min : point->raw_max);
    render_limit(object, "max", point, rising ? point->raw_max : point->raw_min);
    json_set_text(object, "unit", point->unit);
    json_set_text(object, "description", point->description);
}

static void render_source(struct json_object *object, const struct source *source)
{
    struct json_object *keys = json_object_new_object();

    json_set_text(keys, "topic", source->topic);
    json_set_text(keys, "pointer", source->pointer);
    if (!source->topic) {
        json_set_text(keys, "kind", generator_names[source->generator]);
        json_set(keys, "period", render_seconds(source->period));
        json_set(keys, "interval",
                 source->generator == GENERATOR_SINE ? render_seconds(source->interval) : NULL);
    }
    json_set(object, source->topic ? "mqtt" : "generate", keys);
}

static void render_history(struct json_object *object, const struct snapshot *snapshot,
                           bool with_values)
{
    struct target target = snapshot->target;
    const struct point *point = target.point;

    json_set_flag(object, "stale", snapshot->stale);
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

struct json_object *render_snapshot(const struct snapshot *snapshot, bool with_values)
{
    struct json_object *object = json_object_new_object();
    struct target target = snapshot->target;
    const struct point *point = target.point;
    struct range range = target_range(target);

    json_set_text(object, "point", target_format(target).text);
    if (with_values)
        json_set(object, "value", render_values(target, snapshot->cells));
    json_set_text(object, "device", point->device->name);
    json_set_text(object, "name", point->name);
    render_place(object, point->table, range.start);
    json_set_count(object, "cells", range.count);
    if (point->table != TABLE_FILE_RECORDS)
        json_set_text(object, "modicon",
                      address_format(ADDRESSING_MODICON, point->table, range.start).text);
    json_set_text(object, "access", point_is_writable(point) ? "rw" : "ro");
    if (target_is_array(target))
        json_set_count(object, "count", point->count);
    render_type(object, target_type(target));
    if (!table_holds_bits(point->table) && with_values)
        json_set_hex(object, "raw", snapshot->cells, (size_t)range.count * REGISTER_SIZE);
    if (point->source)
        render_source(object, point->source);
    render_history(object, snapshot, with_values);
    return object;
}

void render_counts(struct json_object *object, struct counts counts)
{
    json_set_count(object, "requests", counts.requests);
    json_set_count(object, "refusals", counts.refusals);
}

struct json_object *render_past_refusal(const struct past_refusal *past, const struct map *map)
{
    struct json_object *object = json_object_new_object();

    json_set_text(object, "time", clock_format(past->time).text);
    json_set_count(object, "unit", past->refusal.unit);
    render_function(object, past->refusal.function);
    render_refusal(object, &past->refusal, map);
    return object;
}
