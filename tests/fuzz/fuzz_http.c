/* Bytes sent to the `http` listener, through its security checks and its routes to the map. */
#include <sys/un.h>

#include "api/api.h"
#include "api/private.h"
#include "support.h"
#include "upstream/upstreams.h"
#include "util/clock.h"
#include "util/events.h"

#define TOKEN "0123456789abcdef"

enum {
    TURNS = 48
};

/* A Unix socket has no ports to run out of. The kernel gives it an abstract name. */
static int connect_to_new_listener(struct api *api)
{
    static const struct http_policy policy = { .connections_max = 4,
                                               .headers_size_max = 16 * 1024,
                                               .body_size_max = 256 * 1024 };
    const struct connection_pool *pool = &api->server->pool;
    struct sockaddr_un address = { AF_UNIX };
    struct sockaddr *any = (struct sockaddr *)&address;
    socklen_t size = sizeof(address);
    int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
    int client = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);

    require(bind(listener, any, sizeof(sa_family_t)) == 0 && listen(listener, 1) == 0);
    require(getsockname(listener, any, &size) == 0 && connect(client, any, size) == 0);
    api->tcp_listener = http_server_new_take(
        pool->base, listener, &policy, pool->dispatcher->log_limiter, api_on_tcp_request, api);
    return client;
}

static void on_reload_request(void *context)
{
}

static void converse(struct api *api, const uint8_t *data, size_t size)
{
    static const struct notes none;
    CLEANUP(closep) int client = connect_to_new_listener(api);
    char reply[4096];
    bool replied = false;

    require(send(client, data, size, 0) == (ssize_t)size);
    for (int turn = 0; turn < TURNS; turn++) {
        event_base_loop(api->server->pool.base, EVLOOP_ONCE | EVLOOP_NONBLOCK);
        commit(&api->server->dispatcher, size % 4 != 0, clock_now());
        api_reload_began(api);
        if (!LIST_EMPTY(&api->pending_reloads))
            api_reload_ended(
                api, &(struct reload_report){ .added = &none, .removed = &none, .reset = &none });
        for (; recv(client, reply, sizeof(reply), 0) > 0; replied = true)
            require(replied || memcmp(reply, "HTTP/", strlen("HTTP/")) == 0);
    }
}

/* The first byte says whether the listener has a token. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct broker_status broker;
    static const struct histogram commits;
    static const struct upstreams upstreams;

    if (size == 0)
        return 0;

    MAP map = sample_map();
    COMMIT_QUEUE commit_queue;
    struct event_base *base = event_base_new();
    struct log_limiter *log_limiter = log_limiter_new(base);
    struct server *server = server_new(base, &commit_queue, log_limiter);

    open_commit_queue(&commit_queue);
    server_configure(server, map, 1, (struct connection_limits){ 0 });

    struct api *api = api_new(
        (struct api_dependencies){
            .server = server,
            .config_path = "sample.conf",
            .broker = &broker,
            .commits = &commits,
            .upstreams = &upstreams,
        },
        (struct api_reloader){ .request = on_reload_request });
    api->http_settings =
        data[0] % 2 ? (struct http_settings){ .token = TOKEN, .hosts = { "plant" }, .n_hosts = 1 }
                    : (struct http_settings){ .n_hosts = 0 };
    converse(api, data + 1, size - 1);
    require(api->n_writes == 0 || (data[0] % 2 && memmem(data, size, TOKEN, strlen(TOKEN))));
    require_valid_map(map);

    api_free(api);
    server_free(server);
    log_limiter_free(log_limiter);
    event_base_free(base);
    return 0;
}
