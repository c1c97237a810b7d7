#include "api/tcp_listener.h"

#include "api/page/page.h"
#include "api/router.h"
#include "api/security.h"
#include "net/socket.h"
#include "net/tcp/tcp_socket.h"
#include "util/log.h"

#define KEEPALIVE (60 * USEC_PER_SECOND)

static const struct http_policy policy = {
    .connections_max = HTTP_TCP_CONNECTIONS_MAX,
    .headers_size_max = 16 * 1024,
    .body_size_max = 256 * 1024,
    .yields = true,
};

void api_on_tcp_request(void *context, struct evhttp_request *evhttp)
{
    struct api *api = context;
    struct api_request request = { .api = api, .http = api->tcp_listener, .evhttp = evhttp };
    CLEANUP(freep) char *path = api_request_decode_path(&request);

    if (security_check_origin(&request) && !(path && page_serve(&request, path)) &&
        security_check_permission(&request))
        router_serve(&request);
}

bool api_prepare_tcp_listener(struct api *api, const struct http_settings *http_settings,
                              struct phrase *error)
{
    const struct endpoint *present = &api->http_settings.endpoint;

    if (!http_settings || (api->tcp_listener && endpoint_equals(present, &http_settings->endpoint)))
        return true;

    /* A listener on an overlapping address must go on working, in case the reload fails. */
    bool shared = api->tcp_listener && endpoint_overlaps(present, &http_settings->endpoint);
    if (shared)
        socket_reuse_port(http_server_socket(api->tcp_listener), true);
    int fd = socket_listen(&http_settings->endpoint, SOCK_STREAM, shared, error);
    if (shared)
        socket_reuse_port(http_server_socket(api->tcp_listener), false);
    if (fd < 0)
        return false;

    socket_reuse_port(fd, false);
    tcp_socket_prepare(fd, KEEPALIVE); /* its clients inherit that */
    *error = phrase_format("out of memory");
    api->next_tcp_listener =
        http_server_new_take(api->server->pool.base, fd, &policy,
                             api->server->dispatcher.log_limiter, api_on_tcp_request, api);
    return api->next_tcp_listener != NULL;
}

void api_drop_prepared_tcp_listener(struct api *api)
{
    http_server_freep(&api->next_tcp_listener);
}

void api_use_tcp_listener(struct api *api, const struct http_settings *http_settings)
{
    if (api->next_tcp_listener || !http_settings)
        http_server_freep(&api->tcp_listener);
    else if (strcmp(api->http_settings.token, http_settings->token) != 0)
        http_server_close_streams(api->tcp_listener); /* the old token let them in */

    if (api->next_tcp_listener && http_settings) {
        api->tcp_listener = TAKE(api->next_tcp_listener);
        log_entry(LOG_LEVEL_INFO, (struct log_fields){ .event = "http" },
                  "the page is at http://%s/%s", endpoint_format(&http_settings->endpoint).text,
                  http_settings->token[0] != '\0' ? "" : ", read-only");
    }
    if (http_settings)
        api->http_settings = *http_settings;
}
