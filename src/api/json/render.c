#include "api/json/render.h"

#include "util/clock.h"

#include "dispatch/explain.h"

struct json_object *render_seconds(usec_t span)
{
    return render_number(number_from_real(usec_to_seconds(span)));
}

void render_origin(struct json_object *object, const struct origin *origin)
{
    static const char *const sources[] = {
        [ORIGIN_MODBUS] = "modbus",           [ORIGIN_LOCAL] = "local",
        [ORIGIN_FALLBACK] = "fallback",       [ORIGIN_RESET] = "reset",
        [ORIGIN_RESTORED] = "restored",       [ORIGIN_MQTT] = "mqtt",
        [ORIGIN_GENERATOR] = "generator",     [ORIGIN_COMMAND] = "mqtt",
        [ORIGIN_FORMULA] = "formula",         [ORIGIN_INTEGRAL] = "integrate",
        [ORIGIN_VALID_AGAIN] = "valid_while", [ORIGIN_POLL] = "poll",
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
