#include "api/request.h"

#include <stdarg.h>
#include <stdio.h>

const char *call_parameter(const struct call *call, const char *name)
{
    return evhttp_find_header(&call->query, name);
}

enum evhttp_cmd_type call_method(const struct call *call)
{
    enum evhttp_cmd_type method = evhttp_request_get_command(call->request);

    return method == EVHTTP_REQ_HEAD ? EVHTTP_REQ_GET : method;
}

void call_reply(struct call *call, int status, struct json_object *json)
{
    CLEANUP(buffer_clear) struct buffer text = { .failed = !json };

    json_append(&text, json);
    buffer_append_text(&text, "\n");
    if (text.failed)
        evhttp_send_error(call->request, HTTP_SERVUNAVAIL, NULL);
    else
        http_reply(call->request, status, "application/json", text.data, text.length);
}

bool call_fail(struct call *call, int status, const char *format, ...)
{
    JSON body = json_object_new_object();
    char message[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);

    json_set_text(body, "error", message);
    call_reply(call, status, body);
    return false;
}

bool call_fail_memory(struct call *call)
{
    return call_fail(call, HTTP_SERVUNAVAIL, "out of memory");
}

int lookup_status(enum lookup lookup)
{
    return lookup == LOOKUP_UNKNOWN ? HTTP_NOTFOUND : HTTP_BADREQUEST;
}

bool call_find_target(struct call *call, const char *name, struct target *target)
{
    struct phrase error;
    enum lookup lookup = target_parse(target, call->api->map, name, true, &error);

    return lookup == LOOKUP_FOUND || call_fail(call, lookup_status(lookup), "%s", error.text);
}

bool call_find_targets(struct call *call, struct buffer *targets)
{
    const struct evkeyval *parameter;
    struct target target;

    TAILQ_FOREACH(parameter, &call->query, next) {
        if (strcmp(parameter->key, "point") != 0)
            continue;
        if (targets->length == CALL_TARGETS_MAX * sizeof(target))
            return call_fail(call, HTTP_BADREQUEST, "more than %d points are named",
                             CALL_TARGETS_MAX);
        if (!call_find_target(call, parameter->value, &target))
            return false;
        buffer_append(targets, &target, sizeof(target));
    }
    return !targets->failed || call_fail_memory(call);
}

bool call_find_device(struct call *call, const struct device **device)
{
    const char *name = call_parameter(call, "device");
    struct phrase error;

    *device = name ? map_find_device(call->api->map, name, true, &error) : NULL;
    return !name || *device || call_fail(call, HTTP_NOTFOUND, "%s", error.text);
}

bool call_read_flag(struct call *call, const char *name, bool *flag)
{
    const char *text = call_parameter(call, name);

    *flag = text && strcmp(text, "true") == 0;
    return !text || *flag || strcmp(text, "false") == 0 ||
           call_fail(call, HTTP_BADREQUEST, "the parameter \"%s\" is true or false", name);
}
