/* Writing points. */
#include "api/handlers.h"
#include "api/render.h"
#include "api/update.h"
#include "util/events.h"

enum {
    CHANGES_MAX = 4096,
    SUGGESTIONS_MAX = 4, /* in one request, since each holds up the event loop a little */
};

static bool read_request(struct call *call, struct json_object **body, struct update *update)
{
    struct evbuffer *input = evhttp_request_get_input_buffer(call->request);
    size_t length = evbuffer_get_length(input);
    const char *values = call_parameter(call, "values");
    struct phrase error;

    *update = (struct update){ .map = call->api->map, .as_text = values != NULL, .suggest = true };
    if (values && strcmp(values, "text") != 0)
        return call_fail(call, HTTP_BADREQUEST, "the parameter \"values\" can only be \"text\"");

    const char *text =
        evbuffer_add(input, "", 1) == 0 ? (const char *)evbuffer_pullup(input, -1) : NULL;
    if (!text)
        return call_fail_memory(call);
    return json_parse(body, text, length, &error) ||
           call_fail(call, HTTP_BADREQUEST, "the body is %s", error.text);
}

static bool apply_object(struct update *update, struct json_object *object, usec_t now)
{
    BATCH(batch);

    return update_stage_object(update, &batch, object) && update_commit(update, &batch, now);
}

void put_point(struct call *call)
{
    JSON body = NULL;
    BATCH(batch);
    struct json_object *value;
    struct update update;
    struct target target;

    if (!call_find_target(call, call->tail, &target) || !read_request(call, &body, &update))
        return;

    if (!json_object_object_get_ex(body, "value", &value) || json_object_object_length(body) != 1) {
        call_fail(call, HTTP_BADREQUEST, "expected the body {\"value\": VALUE}");
    } else if (!update_stage(&update, &batch, target, value) ||
               !update_commit(&update, &batch, call->now)) {
        call_fail(call, update.status, "%s", update.error.text);
    } else {
        JSON reply = render_target(target, call->now);
        call_reply(call, HTTP_OK, reply);
    }
}

void patch_points(struct call *call)
{
    JSON body = NULL;
    JSON reply = json_object_new_object();
    struct update update;

    if (!read_request(call, &body, &update))
        return;
    if (!apply_object(&update, body, call->now)) {
        call_fail(call, update.status, "%s", update.error.text);
        return;
    }
    json_set_count(reply, "written", (uint64_t)json_object_object_length(body));
    call_reply(call, HTTP_OK, reply);
}

void post_points(struct call *call)
{
    JSON body = NULL;
    JSON reply = json_object_new_object();
    JSON errors = json_object_new_array();
    struct update update;
    size_t n_failed = 0;

    if (!read_request(call, &body, &update))
        return;
    if (!json_object_is_type(body, json_type_array) || json_length(body) > CHANGES_MAX) {
        call_fail(call, HTTP_BADREQUEST, "expected an array of at most %d objects", CHANGES_MAX);
        return;
    }

    for (size_t i = 0; i < json_length(body); i++) {
        update.suggest = n_failed < SUGGESTIONS_MAX;
        if (apply_object(&update, json_object_array_get_idx(body, i), call->now))
            continue;

        struct json_object *error = json_object_new_object();
        json_set_count(error, "index", i);
        json_set_text(error, "error", update.error.text);
        json_push(errors, error);
        n_failed++;
    }
    json_set_count(reply, "applied", json_length(body) - n_failed);
    json_set(reply, "errors", TAKE(errors));
    call_reply(call, HTTP_OK, reply);
}
