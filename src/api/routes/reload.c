#include "api/routes/reload.h"

#include "api/routes/handlers.h"

struct pending_reload {
    LIST_ENTRY(pending_reload) link;
    struct http_stream deferred;
    struct api_request request;
    bool begun;
};

static void release(struct http_stream *deferred)
{
    struct pending_reload *reload = CONTAINER_OF(deferred, struct pending_reload, deferred);

    LIST_REMOVE(reload, link);
    free(reload);
}

void post_reload(struct api_request *request)
{
    struct api *api = request->api;
    struct pending_reload *reload = malloc(sizeof(*reload));

    if (!reload) {
        api_request_fail_memory(request);
        return;
    }
    *reload = (struct pending_reload){
        .deferred.release = release,
        .request = { .api = api, .http = request->http, .evhttp = request->evhttp }
    };
    LIST_INSERT_HEAD(&api->pending_reloads, reload, link);
    http_defer(request->http, request->evhttp, &reload->deferred);
    api->reloader.request(api->reloader.context);
}

void pending_reloads_begin(struct api *api)
{
    struct pending_reload *reload;

    LIST_FOREACH(reload, &api->pending_reloads, link)
        reload->begun = true;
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

void pending_reloads_answer(struct api *api, const struct reload_report *report)
{
    JSON reply = render_report(report);

    for (struct pending_reload *reload = LIST_FIRST(&api->pending_reloads), *next; reload;
         reload = next) {
        next = LIST_NEXT(reload, link);
        if (reload->begun) {
            http_resume(&reload->deferred);
            api_request_reply(&reload->request,
                              report->errors.count > 0 ? HTTP_BADREQUEST : HTTP_OK, reply);
            release(&reload->deferred);
        }
    }
}
