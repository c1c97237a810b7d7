#include "api/request.h"

#include <stdarg.h>
#include <stdio.h>

const char *api_request_parameter(const struct api_request *request, const char *name)
{
    return evhttp_find_header(&request->query, name);
}

enum evhttp_cmd_type api_request_method(const struct api_request *request)
{
    enum evhttp_cmd_type method = evhttp_request_get_command(request->evhttp);

    return method == EVHTTP_REQ_HEAD ? EVHTTP_REQ_GET : method;
}

char *api_request_decode_path(const struct api_request *request)
{
    const char *encoded = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request->evhttp));

    return evhttp_uridecode(encoded ? encoded : "", false, NULL);
}

void api_request_reply(struct api_request *request, int status, struct json_object *json)
{
    CLEANUP(buffer_clear) struct buffer text = { .failed = !json };

    json_append(&text, json);
    buffer_append_text(&text, "\n");
    if (text.failed)
        evhttp_send_error(request->evhttp, HTTP_SERVUNAVAIL, NULL);
    else
        http_reply(request->evhttp, status, "application/json", text.data, text.length);
}

bool api_request_fail(struct api_request *request, int status, const char *format, ...)
{
    JSON body = json_object_new_object();
    char message[1024];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(message, sizeof(message), format, arguments);
    va_end(arguments);

    json_set_text(body, "error", message);
    api_request_reply(request, status, body);
    return false;
}

bool api_request_fail_memory(struct api_request *request)
{
    return api_request_fail(request, HTTP_SERVUNAVAIL, "out of memory");
}

int lookup_status(enum lookup lookup)
{
    return lookup == LOOKUP_UNKNOWN ? HTTP_NOTFOUND : HTTP_BADREQUEST;
}

bool api_request_find_target(struct api_request *request, const char *name, struct target *target)
{
    struct phrase error;
    enum lookup lookup = target_parse(target, request->api->map, name, true, &error);

    return lookup == LOOKUP_FOUND ||
           api_request_fail(request, lookup_status(lookup), "%s", error.text);
}

bool api_request_find_targets(struct api_request *request, struct buffer *targets)
{
    const struct evkeyval *parameter;
    struct target target;

    TAILQ_FOREACH(parameter, &request->query, next) {
        if (strcmp(parameter->key, "point") != 0)
            continue;
        if (targets->length == REQUEST_TARGETS_MAX * sizeof(target))
            return api_request_fail(request, HTTP_BADREQUEST, "more than %d points are named",
                                    REQUEST_TARGETS_MAX);
        if (!api_request_find_target(request, parameter->value, &target))
            return false;
        buffer_append(targets, &target, sizeof(target));
    }
    return !targets->failed || api_request_fail_memory(request);
}

bool api_request_find_device(struct api_request *request, const struct device **device)
{
    const char *name = api_request_parameter(request, "device");
    struct phrase error;

    *device = name ? map_find_device(request->api->map, name, true, &error) : NULL;
    return !name || *device || api_request_fail(request, HTTP_NOTFOUND, "%s", error.text);
}

bool api_request_read_flag(struct api_request *request, const char *name, bool *flag)
{
    const char *text = api_request_parameter(request, name);

    *flag = text && strcmp(text, "true") == 0;
    return !text || *flag || strcmp(text, "false") == 0 ||
           api_request_fail(request, HTTP_BADREQUEST, "the parameter \"%s\" is true or false",
                            name);
}
