#include "api/api.h"

#include "api/events/stream.h"
#include "api/router.h"
#include "api/routes/events.h"
#include "api/routes/reload.h"

static void on_control_request(void *context, struct evhttp_request *evhttp)
{
    struct api *api = context;

    router_serve(&(struct api_request){ .api = api, .http = api->control, .evhttp = evhttp });
}

struct api *api_new(struct api_dependencies dependencies, struct api_reloader reloader)
{
    struct api *api = malloc(sizeof(*api));

    if (!api)
        return NULL;
    *api = (struct api){
        .server = dependencies.server,
        .map = dependencies.server->dispatcher.map,
        .config_path = dependencies.config_path,
        .broker = dependencies.broker,
        .upstreams = dependencies.upstreams,
        .commits = dependencies.commits,
        .store = dependencies.store,
        .started = clock_now(),
        .reloader = reloader,
    };
    events_observe(api);
    return api;
}

bool api_take_control_socket(struct api *api, int fd)
{
    static const struct http_policy policy = {
        .connections_max = CONTROL_CONNECTIONS_MAX,
        .headers_size_max = 64 * 1024,
        .body_size_max = 4 * 1024 * 1024,
    };
    const struct connection_pool *pool = &api->server->pool;

    api->control = http_server_new_take(pool->base, fd, &policy, pool->dispatcher->log_limiter,
                                        on_control_request, api);
    return api->control != NULL;
}

void api_change_map(struct api *api)
{
    struct map *old = api->map;
    struct event_stream *stream;

    if (old == api->server->dispatcher.map)
        return;
    api->n_reloads++;
    LIST_REMOVE(&api->observer, link);
    api->map = api->server->dispatcher.map;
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
