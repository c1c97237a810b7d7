#include "api/write/update.h"

#include <json_visit.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/param.h>

#include "api/request.h"
#include "map/lookup.h"
#include "map/write/lateness.h"

enum {
    SHORT_TEXT_MAX = 1024, /* as a list, a tenth of a millisecond's work */
    ELEMENTS_QUOTED = 100, /* more than an excerpt has room for */
};

PRINTF_LIKE(3, 4)
static bool fail(struct update *update, int status, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(update->error.text, sizeof(update->error.text), format, arguments);
    va_end(arguments);
    update->status = status;
    return false;
}

/* A long list takes milliseconds to print, and a refusal shows only how it starts. */
static struct json_object *shorten(struct json_object *json)
{
    if (json_length(json) <= ELEMENTS_QUOTED)
        return json_object_get(json);

    struct json_object *start = json_object_new_array();
    for (size_t i = 0; i < ELEMENTS_QUOTED; i++)
        json_push(start, json_object_get(json_object_array_get_idx(json, i)));
    return start;
}

static bool refuse_value(struct update *update, struct target target, struct json_object *json,
                         const char *expected)
{
    JSON shown = shorten(json);
    const char *text = shown ? json_object_get_string(shown) : "null";
    const char *quote =
        json_object_is_type(json, json_type_string) && (!update->as_text || !*text) ? "\"" : "";
    bool is_number = !target_is_array(target) && type_is_number(target_type(target)->type);

    return fail(update, HTTP_BADREQUEST, "%s: found %s%s%s, expected %s%s",
                target_format(target).text, quote, text_excerpt(text, strlen(text)).text, quote,
                expected, is_number ? number_comma_hint(text) : "");
}

static bool to_value(const struct update *update, const struct point *type,
                     struct json_object *json, struct value *value)
{
    bool wants_text = type->type == TYPE_STRING;

    switch (json_object_get_type(json)) {
    case json_type_string:
        *value = (struct value){ .kind = VALUE_TEXT, .text = json_object_get_string(json) };
        if (update->as_text && !wants_text)
            *value = point_value_from_text(type, value->text);
        return true;
    case json_type_boolean:
    case json_type_int:
    case json_type_double:
        *value = value_from_text(json_object_get_string(json));
        return !wants_text;
    default:
        return false;
    }
}

static bool stage_one(struct update *update, struct batch *batch, struct target target,
                      struct json_object *json)
{
    const struct point *type = target_type(target);
    uint8_t *cells = batch_stage(batch, target);
    struct value value;

    if (!cells)
        return fail(update, HTTP_SERVUNAVAIL, "out of memory");
    if (point_is_computed(type))
        return fail(update, HTTP_BADREQUEST, "%s", write_explain_computed(type).text);

    enum fit fit =
        to_value(update, type, json, &value) ? point_encode(type, &value, cells) : FIT_OUTSIDE_TYPE;
    return fit == FIT_OK || refuse_value(update, target, json, point_expectation(type, fit).text);
}

/* As typed, a list is JSON, or else plain words between commas, in brackets or not. */
static struct json_object *parse_list(const char *text)
{
    size_t length = strlen(text);
    bool bracketed = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    struct json_object *list;
    struct phrase unused;

    if (bracketed && json_parse(&list, text, length, JSON_DEPTH_MAX, &unused))
        return list;

    list = json_object_new_array();
    const char *end = text + length - bracketed;
    for (const char *word = text + bracketed; word <= end && json_length(list) <= ADDRESS_SPACE;) {
        word += strspn(word, " ");
        size_t size = MIN(strcspn(word, ","), (size_t)(end - word));
        size_t kept = size;
        while (kept > 0 && word[kept - 1] == ' ')
            kept--;
        json_push(list, json_object_new_string_len(word, (int)kept));
        word += size + 1;
    }
    return list;
}

/* At least the room that it takes as a list, in values. */
static size_t weigh_list(const char *text)
{
    size_t weight = 1;

    for (; (text = strpbrk(text, ",[{")); text++)
        weight += *text == ',' ? 1 : JSON_VALUES_MAX / JSON_CONTAINERS_MAX;
    return weight;
}

static void free_list(struct json_object *text, void *list)
{
    json_object_put(list);
}

static int attach_list(struct json_object *json, int flags, struct json_object *parent,
                       const char *key, size_t *index, void *context)
{
    size_t *room = context;

    if (json_object_get_string_len(json) > SHORT_TEXT_MAX) {
        const char *text = json_object_get_string(json);
        size_t weight = weigh_list(text);

        if (weight <= *room) {
            *room -= weight;
            json_object_set_userdata(json, parse_list(text), free_list);
        }
    }
    return JSON_C_VISIT_RETURN_CONTINUE;
}

void update_prepare_lists(struct json_object *body)
{
    size_t room = (size_t)2 * JSON_VALUES_MAX;

    json_c_visit(body, 0, attach_list, &room);
}

struct json_object *update_read_list(const struct update *update, struct json_object *value)
{
    if (!update->as_text || !json_object_is_type(value, json_type_string))
        return json_object_get(value);

    struct json_object *prepared = json_object_get_userdata(value);
    return prepared ? json_object_get(prepared) : parse_list(json_object_get_string(value));
}

bool update_stage(struct update *update, struct batch *batch, struct target target,
                  struct json_object *value)
{
    update->n_staged += target_is_array(target) ? target.point->count : 1;
    if (update->n_staged > JSON_VALUES_MAX)
        return fail(update, HTTP_BADREQUEST, "one request can write at most %d values",
                    JSON_VALUES_MAX);
    if (!target_is_array(target))
        return stage_one(update, batch, target, value);

    JSON list = update_read_list(update, value);
    uint32_t count = target.point->count;

    if (json_length(list) != count)
        return refuse_value(update, target, value,
                            phrase_format("a list of %u value%s, or an element such as %s[0]",
                                          count, plural(count), target.point->name)
                                .text);
    for (uint32_t i = 0; i < count; i++) {
        struct target element = { .point = target.point, .kind = TARGET_ELEMENT, .index = i };

        if (!stage_one(update, batch, element, json_object_array_get_idx(list, i)))
            return false;
    }
    return true;
}

bool update_find(struct update *update, const char *name, struct target *target)
{
    enum lookup lookup = target_parse(target, update->map, name, update->suggest, &update->error);

    update->status = lookup_status(lookup);
    return lookup == LOOKUP_FOUND;
}

static bool fail_for_commit_queue(struct update *update)
{
    update->needs_commit_queue = true;
    return fail(update, HTTP_SERVUNAVAIL, NOT_STORED_REASON);
}

bool update_stage_object(struct update *update, struct batch *batch, struct json_object *object)
{
    struct json_object_iter member;
    struct target target;

    if (!json_object_is_type(object, json_type_object))
        return fail(update, HTTP_BADREQUEST, "expected an object: {\"POINT\": VALUE, ...}");

    json_object_object_foreachC(object, member) {
        if (!update_find(update, member.key, &target) ||
            !update_stage(update, batch, target, member.val))
            return false;
    }
    return true;
}

static bool fail_for_lateness(struct update *update)
{
    return fail(update, HTTP_SERVUNAVAIL, "the write was not carried out, as " LATE_REASON);
}

bool update_commit(struct update *update, struct batch *batch, usec_t now)
{
    if (update->is_late)
        return fail_for_lateness(update);

    struct write_error error = batch_commit(batch, update->map, update->commit_queue,
                                            &(struct origin){ .kind = ORIGIN_LOCAL, .time = now });

    if (error.kind == WRITE_ERROR_NOT_SENT)
        return fail(update, HTTP_SERVUNAVAIL, "%s",
                    command_state_explain(update->map->command_state, error.point).text);
    if (error.kind == WRITE_ERROR_NEEDS_DISK)
        return fail_for_commit_queue(update);
    if (error.kind == WRITE_ERROR_NEEDS_REMOTE) {
        update->polled = error.point->device;
        return false;
    }
    if (error.kind == WRITE_ERROR_READ_ONLY || error.kind == WRITE_ERROR_NOT_ONE_REQUEST)
        return fail(update, HTTP_BADREQUEST, "%s", write_explain_polled(&error).text);
    if (error.kind == WRITE_ERROR_SPLIT_NUMBER)
        return fail(update, HTTP_BADREQUEST, "%s", write_explain_part(error.point).text);
    if (error.kind == WRITE_ERROR_COMPUTED)
        return fail(update, HTTP_BADREQUEST, "%s", write_explain_computed(error.point).text);
    return !error.kind || fail(update, HTTP_BADREQUEST, "%s",
                               write_explain_limits(error.point, error.index, error.element).text);
}

bool update_take_reply(struct update *update, const char *upstream,
                       const struct transaction *transaction)
{
    enum {
        BAD_GATEWAY = 502,
        GATEWAY_TIMEOUT = 504
    };
    struct failure failure = transaction->failure;

    return !failure.kind || fail(update,
                                 failure.kind == FAILURE_EXCEPTION ? BAD_GATEWAY
                                 : failure_leaves_doubt(failure)   ? GATEWAY_TIMEOUT
                                                                   : HTTP_SERVUNAVAIL,
                                 "%s", write_explain_failure(upstream, transaction).text);
}

bool update_reset(struct update *update, struct target target, usec_t now)
{
    struct point *point = target.point;

    if (!point->retain)
        return fail(update, HTTP_BADREQUEST, "%s is not retained", point_format_name(point).text);
    if (point->name && target.kind != TARGET_POINT)
        return fail(update, HTTP_BADREQUEST, "a point is reset whole: name %s",
                    point_format_name(point).text);
    if (update->is_late)
        return fail_for_lateness(update);
    if (!update->commit_queue)
        return fail_for_commit_queue(update);

    uint32_t run = MAX(1, CELLS_SIZE_MAX / (uint32_t)point_element_size(point));
    for (uint32_t i = 0; i < point->count; i += run) {
        struct write write = write_of_element(point, i, point->initial);

        write.range.count *= MIN(run, point->count - i);
        commit_queue_write(update->commit_queue, &write,
                           &(struct origin){ .kind = ORIGIN_RESET, .time = now });
    }
    return true;
}
