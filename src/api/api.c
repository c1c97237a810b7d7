#include "api/api.h"

#include "api/body.h"
#include "api/events/stream.h"
#include "api/page/page.h"
#include "api/routes/handlers.h"
#include "api/routes/reload.h"
#include "api/security.h"

struct route {
    enum evhttp_cmd_type method;
    const char *method_name;
    const char *path; /* one that ends in a slash takes a tail */
    void (*handler)(struct api_request *request);
    const char *parameters[5];
};

#define METHOD(name) EVHTTP_REQ_##name, #name

static const struct route routes[] = {
    { METHOD(GET), "/v1/status", get_status },
    { METHOD(GET), "/v1/devices", get_devices },
    { METHOD(GET), "/v1/clients", get_clients },
    { METHOD(GET), "/v1/points", get_points, { "point", "device" } },
    { METHOD(PATCH), "/v1/points", patch_points, { "values" } },
    { METHOD(POST), "/v1/points", post_points, { "values" } },
    { METHOD(GET), "/v1/points/", get_point },
    { METHOD(PUT), "/v1/points/", put_point, { "values" } },
    { METHOD(DELETE), "/v1/retained/", delete_retained },
    { METHOD(GET), "/v1/backup", get_backup },
    { METHOD(POST), "/v1/reload", post_reload },
    { METHOD(GET), "/v1/events", get_events, { "point", "device", "current" } },
    { METHOD(GET), "/v1/trace", get_trace, { "client", "device", "exceptions", "rate" } },
    { METHOD(GET), "/metrics", get_metrics },
};

static bool has_path(const struct route *route, const char *path)
{
    size_t length = strlen(route->path);

    if (route->path[length - 1] == '/')
        return strncmp(path, route->path, length) == 0;
    return strcmp(path, route->path) == 0;
}

static bool takes(const struct route *route, const char *parameter)
{
    for (const char *const *name = route->parameters; *name; name++) {
        if (strcmp(*name, parameter) == 0)
            return true;
    }
    return false;
}

/* A filter that is misspelt or given twice must not quietly let other things through. */
static bool check_parameters(struct api_request *request, const struct route *route)
{
    const struct evkeyval *parameter;

    TAILQ_FOREACH(parameter, &request->query, next) {
        const char *key = parameter->key;
        if (!takes(route, key))
            return api_request_fail(request, HTTP_BADREQUEST, "%s takes no parameter \"%s\"",
                                    route->path, text_excerpt(key, strlen(key)).text);
        if (strcmp(key, "point") != 0 && api_request_parameter(request, key) != parameter->value)
            return api_request_fail(request, HTTP_BADREQUEST, "the parameter \"%s\" is given twice",
                                    key);
    }
    return true;
}

static void dispatch(struct api_request *request, const char *path)
{
    struct phrase allowed = { "" };

    for (const struct route *route = routes; route < routes + ARRAY_SIZE(routes); route++) {
        if (!has_path(route, path))
            continue;
        if (route->method == api_request_method(request)) {
            request->tail = path + strlen(route->path);
            if (check_parameters(request, route))
                route->handler(request);
            return;
        }
        phrase_append(&allowed, "%s%s%s", allowed.text[0] ? ", " : "", route->method_name,
                      route->method == EVHTTP_REQ_GET ? ", HEAD" : "");
    }

    if (allowed.text[0] == '\0') {
        api_request_fail(request, HTTP_NOTFOUND, "there is no route %s",
                         text_excerpt(path, strlen(path)).text);
        return;
    }
    evhttp_add_header(evhttp_request_get_output_headers(request->evhttp), "Allow", allowed.text);
    api_request_fail(request, HTTP_BADMETHOD, "this route takes %s", allowed.text);
}

/* NULL if memory has run out. */
static char *decode_path(const struct api_request *request)
{
    const char *encoded = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request->evhttp));

    return evhttp_uridecode(encoded ? encoded : "", false, NULL);
}

static void answer(struct api_request *request)
{
    const char *query = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request->evhttp));
    bool has_nul = strstr(evhttp_request_get_uri(request->evhttp), "%00") != NULL;
    CLEANUP(freep) char *path = decode_path(request);

    request->now = clock_now();
    map_expire(request->api->map, request->now);
    if (evhttp_parse_query_str(query ? query : "", &request->query) < 0 || has_nul)
        api_request_fail(request, HTTP_BADREQUEST,
                         "the URL is malformed; a query is NAME=VALUE&NAME=VALUE");
    else if (!path)
        api_request_fail_memory(request);
    else
        dispatch(request, path);
    evhttp_clear_headers(&request->query);
}

static void on_control_request(void *context, struct evhttp_request *evhttp)
{
    struct api *api = context;

    body_prepare(&(struct api_request){ .api = api, .http = api->control, .evhttp = evhttp },
                 answer);
}

void api_on_tcp_request(void *context, struct evhttp_request *evhttp)
{
    struct api *api = context;
    struct api_request request = { .api = api, .http = api->tcp_listener, .evhttp = evhttp };
    CLEANUP(freep) char *path = decode_path(&request);

    if (security_check_origin(&request) && !(path && page_serve(&request, path)) &&
        security_check_permission(&request))
        body_prepare(&request, answer);
}

struct api *api_new(struct api_dependencies dependencies, struct api_reloader reloader)
{
    struct api *api = malloc(sizeof(*api));

    if (!api)
        return NULL;
    *api = (struct api){
        .server = dependencies.server,
        .map = dependencies.server->pool.dispatcher.map,
        .config_path = dependencies.config_path,
        .broker = dependencies.broker,
        .commits = dependencies.commits,
        .store = dependencies.store,
        .started = clock_now(),
        .reloader = reloader,
    };
    events_observe(api);
    return api;
}

bool api_open_control(struct api *api, int fd)
{
    static const struct http_policy policy = {
        .connections_max = CONTROL_CONNECTIONS_MAX,
        .headers_size_max = 64 * 1024,
        .body_size_max = 4 * 1024 * 1024,
    };
    const struct connection_pool *pool = &api->server->pool;

    api->control = http_server_new(pool->base, fd, &policy, pool->dispatcher.incidents,
                                   on_control_request, api);
    return api->control != NULL;
}

void api_change_map(struct api *api)
{
    struct map *old = api->map;
    struct event_stream *stream;

    if (old == api->server->pool.dispatcher.map)
        return;
    api->n_reloads++;
    LIST_REMOVE(&api->observer, link);
    api->map = api->server->pool.dispatcher.map;
    events_observe(api);
    LIST_FOREACH(stream, &api->watchers, link)
        event_stream_change_map(stream, old);
    LIST_FOREACH(stream, &api->tracers, link)
        event_stream_change_map(stream, old);
}

void api_reload_began(struct api *api)
{
    pending_reloads_begin(api);
}

void api_reload_ended(struct api *api, const struct reload_report *report)
{
    api->n_failed_reloads += report->errors.count > 0;
    pending_reloads_answer(api, report);
}

void api_free(struct api *api)
{
    http_server_freep(&api->control);
    http_server_freep(&api->tcp_listener);
    http_server_freep(&api->next_tcp_listener);
    worker_freep(&api->parser);
    LIST_REMOVE(&api->observer, link);
    free(api);
}
