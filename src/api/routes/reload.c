/* Requests for a reload, each answered by one that read the file after it was made. */
#include "api/routes/handlers.h"

struct reload_request {
    LIST_ENTRY(reload_request) link;
    struct http_stream hold;
    struct call call;
    bool begun;
};

static void release(struct http_stream *hold)
{
    struct reload_request *request = CONTAINER_OF(hold, struct reload_request, hold);

    LIST_REMOVE(request, link);
    free(request);
}

void post_reload(struct call *call)
{
    struct api *api = call->api;
    struct reload_request *request = malloc(sizeof(*request));

    if (!request) {
        call_fail_memory(call);
        return;
    }
    *request = (struct reload_request){ .hold.release = release,
                                        .call = { api, call->http, call->request } };
    LIST_INSERT_HEAD(&api->reload_requests, request, link);
    http_defer(call->http, call->request, &request->hold);
    api->reloader.request(api->reloader.context);
}

void api_reload_began(struct api *api)
{
    struct reload_request *request;

    LIST_FOREACH(request, &api->reload_requests, link)
        request->begun = true;
}

static struct json_object *render_lines(const struct notes *notes)
{
    struct json_object *array = json_object_new_array();

    for (const char *line = NULL; (line = notes_next(notes, line));)
        json_push(array, json_object_new_string(line));
    return array;
}

static struct json_object *render_report(const struct reload_report *report)
{
    struct json_object *object = json_object_new_object();
    struct json_object *counts = json_object_new_object();

    if (report->errors.count > 0) {
        json_set_text(object, "error", notes_first(&report->errors));
        json_set(object, "errors", render_lines(&report->errors));
        json_set_count(counts, "errors", report->errors.count);
    } else {
        json_set(object, "added", render_lines(report->added));
        json_set(object, "removed", render_lines(report->removed));
        json_set(object, "reset", render_lines(report->reset));
        json_set(object, "changed", render_lines(&report->changed));
        json_set_count(counts, "added", report->added->count);
        json_set_count(counts, "removed", report->removed->count);
        json_set_count(counts, "reset", report->reset->count);
        json_set_count(counts, "changed", report->changed.count);
    }
    json_set(object, "warnings", render_lines(&report->warnings));
    json_set_count(counts, "warnings", report->warnings.count);
    json_set(object, "counts", counts);
    return object;
}

void api_reload_ended(struct api *api, const struct reload_report *report)
{
    JSON reply = render_report(report);

    api->n_failed_reloads += report->errors.count > 0;

    for (struct reload_request *request = LIST_FIRST(&api->reload_requests), *next; request;
         request = next) {
        next = LIST_NEXT(request, link);
        if (request->begun) {
            http_resume(&request->hold);
            call_reply(&request->call, report->errors.count > 0 ? HTTP_BADREQUEST : HTTP_OK, reply);
            release(&request->hold);
        }
    }
}
