#include "net/server.h"

#include "util/log.h"

/* The newcomer always gets in: a full house is most often full of dead or leaked connections. */
static void admit(void *context, const struct arrival *arrival)
{
    struct server *server = context;
    struct roster *roster = &server->pool.roster;
    bool full = roster->count >= server->max_connections;

    if (full || (arrival->took_spare && roster->count > 0))
        connection_evict(roster_choose_victim(roster),
                         full ? "max_connections was reached" : "file descriptors ran out");
    connection_open(&server->pool, arrival->fd, &arrival->client);
}

struct server *server_new(struct event_base *base, struct map *map, struct incidents *incidents,
                          size_t max_connections, struct connection_limits limits)
{
    struct server *server = calloc(1, sizeof(*server));

    if (!server)
        return NULL;

    STAILQ_INIT(&server->listeners);
    server->max_connections = max_connections;
    server->pool.base = base;
    server->pool.desk = (struct desk){ .map = map, .incidents = incidents };
    server->pool.limits = limits;
    return server;
}

void server_free(struct server *server)
{
    struct listener *listener;

    while ((listener = STAILQ_FIRST(&server->listeners))) {
        STAILQ_REMOVE_HEAD(&server->listeners, link);
        listener_free(listener);
    }
    connection_close_all(&server->pool);
    free(server);
}

bool server_add_listener(struct server *server, int fd)
{
    struct listener *listener =
        listener_new(server->pool.base, fd, server->pool.desk.incidents, admit, server);

    if (!listener) {
        log_error("cannot start a listener: out of memory");
        return false;
    }
    STAILQ_INSERT_TAIL(&server->listeners, listener, link);
    return true;
}

const struct endpoint *server_find_overlap(const struct server *server,
                                           const struct endpoint *endpoint)
{
    const struct listener *listener;

    STAILQ_FOREACH(listener, &server->listeners, link) {
        if (endpoint_overlaps(&listener->endpoint, endpoint))
            return &listener->endpoint;
    }
    return NULL;
}

struct phrase server_format_listeners(const struct server *server)
{
    const struct listener *listener;
    struct phrase phrase = { "" };

    STAILQ_FOREACH(listener, &server->listeners, link)
        phrase_append(&phrase, "%s%s", phrase.text[0] ? ", " : "",
                      endpoint_format(&listener->endpoint).text);
    return phrase;
}

size_t server_count_connections(const struct server *server)
{
    return server->pool.roster.count;
}
