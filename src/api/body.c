#include "api/body.h"

#include "api/write/update.h"

enum {
    SMALL_SIZE_MAX = 8 * 1024, /* under a millisecond's work */
};

static struct body *body_new(struct evhttp_request *evhttp)
{
    struct evbuffer *input = evhttp_request_get_input_buffer(evhttp);
    size_t size = evbuffer_get_length(input);
    CLEANUP(freep) struct body *body = calloc(1, sizeof(*body));
    char *room = body ? buffer_reserve(&body->text, size) : NULL;

    if (!room)
        return NULL;
    evbuffer_remove(input, room, size);
    buffer_commit(&body->text, size);
    body->size = size;
    return TAKE(body);
}

static void parse(struct job *job)
{
    struct body *body = CONTAINER_OF(job, struct body, job);

    body->is_valid = json_parse(&body->json, buffer_text(&body->text), body->text.length,
                                JSON_DEPTH_MAX, &body->error);
    buffer_clear(&body->text);
    if (body->has_query)
        update_prepare_lists(body->json);
}

static void free_tree(struct job *job)
{
    json_object_put(CONTAINER_OF(job, struct body, job)->json);
}

static void free_rest(struct job *job)
{
    free(CONTAINER_OF(job, struct body, job));
}

void body_free(struct body *body)
{
    body->job = (struct job){ .run = free_tree, .finish = free_rest };
    if (body->worker) {
        worker_submit(body->worker, &body->job);
    } else {
        free_tree(&body->job);
        free_rest(&body->job);
    }
}

static void on_parsed(struct job *job)
{
    struct body *body = CONTAINER_OF(job, struct body, job);

    body->is_parsing = false;
    if (body->is_abandoned)
        body_free(body);
    else
        http_stream_wake(&body->deferred);
}

static void proceed(struct http_stream *deferred)
{
    struct body *body = CONTAINER_OF(deferred, struct body, deferred);
    struct api_request request = body->request;

    request.body = body;
    http_resume(deferred);
    body->answer(&request);
    body_freep(&request.body);
}

static void release(struct http_stream *deferred)
{
    struct body *body = CONTAINER_OF(deferred, struct body, deferred);

    body->is_abandoned = true;
    if (!body->is_parsing)
        body_free(body);
}

void body_prepare(struct api_request *request, void (*answer)(struct api_request *request))
{
    struct api *api = request->api;

    if (api_request_method(request) == EVHTTP_REQ_GET ||
        evbuffer_get_length(evhttp_request_get_input_buffer(request->evhttp)) <= SMALL_SIZE_MAX) {
        answer(request);
        return;
    }

    if (!api->parser)
        api->parser = worker_new(api->server->pool.base, WORKER_PRIORITY_LOW);

    struct body *body = api->parser ? body_new(request->evhttp) : NULL;
    if (!body) {
        api_request_fail_memory(request);
        return;
    }
    body->worker = api->parser;
    body->job = (struct job){ .run = parse, .finish = on_parsed };
    body->deferred = (struct http_stream){ .proceed = proceed, .release = release };
    body->request = *request;
    body->answer = answer;
    body->has_query = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request->evhttp)) != NULL;
    body->is_parsing = true;
    http_defer(request->http, request->evhttp, &body->deferred);
    worker_submit(body->worker, &body->job);
}

struct body *body_take(struct api_request *request)
{
    CLEANUP(body_freep)
    struct body *body = request->body ? TAKE(request->body) : body_new(request->evhttp);

    if (!body) {
        api_request_fail_memory(request);
        return NULL;
    }
    if (!body->worker)
        parse(&body->job);
    if (body->is_valid)
        return TAKE(body);

    api_request_fail(request, HTTP_BADREQUEST, "the body is %s", body->error.text);
    return NULL;
}
