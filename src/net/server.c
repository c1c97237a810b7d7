#include "net/server.h"

#include "net/socket.h"
#include "util/log.h"

/* The newcomer always gets in: a full house is most often full of dead or leaked connections. */
static void admit(void *context, const struct arrival *arrival)
{
    struct server *server = context;
    struct roster *roster = &server->pool.roster;
    usec_t now = clock_now();

    if (arrival->took_spare && roster->count > 0 && roster->count < server->max_connections)
        connection_evict(roster_choose_victim(roster), "file descriptors ran out");
    while (roster->count >= server->max_connections)
        connection_evict(roster_choose_victim(roster), "max_connections was reached");

    incidents_log(server->pool.desk.incidents, INCIDENT_CONNECTED, &arrival->client, "connected");
    connection_open(&server->pool, &(struct connection_state){
                                       .fd = arrival->fd,
                                       .client = { .address = arrival->client, .connected = now },
                                       .last_active = now });
}

struct server *server_new(struct event_base *base, struct ledger *ledger,
                          struct incidents *incidents)
{
    struct server *server = calloc(1, sizeof(*server));

    if (server) {
        TAILQ_INIT(&server->listeners);
        server->pool.base = base;
        server->pool.desk = (struct desk){ .ledger = ledger, .incidents = incidents };
    }
    return server;
}

static void listeners_clear(struct listeners *listeners)
{
    for (struct listener *listener; (listener = TAILQ_FIRST(listeners));) {
        TAILQ_REMOVE(listeners, listener, link);
        listener_free(listener);
    }
}

void server_free(struct server *server)
{
    listeners_clear(&server->listeners);
    connection_close_all(&server->pool);
    free(server);
}

void server_configure(struct server *server, struct map *map, size_t max_connections,
                      struct connection_limits limits)
{
    bool limits_changed = memcmp(&limits, &server->pool.limits, sizeof(limits)) != 0;

    server->pool.desk.map = map;
    memset(server->pool.desk.repeats, 0, sizeof(server->pool.desk.repeats));
    server->pool.limits = limits;
    server->max_connections = max_connections;
    for (struct roster_entry *entry = roster_first(&server->pool.roster), *next; entry;
         entry = next) {
        next = roster_next(entry);
        connection_reconfigure(entry, limits_changed);
    }
}

static struct listener *add_listener(struct server *server, struct listeners *listeners, int fd)
{
    struct listener *listener =
        listener_new(server->pool.base, fd, server->pool.desk.incidents, admit, server);

    if (listener)
        TAILQ_INSERT_TAIL(listeners, listener, link);
    return listener;
}

bool server_adopt_listener(struct server *server, int fd, bool from_unit)
{
    struct listener *listener = add_listener(server, &server->listeners, fd);

    if (listener)
        listener->from_unit = from_unit;
    return listener != NULL;
}

static bool stands_for(const struct listener *listener, const struct endpoint *wanted)
{
    const struct endpoint *bound = &listener->endpoint;

    if (!listener->from_unit)
        return endpoint_equals(bound, wanted);
    if (!endpoint_overlaps(bound, wanted))
        return false;
    if (endpoint_is_wildcard(bound) != endpoint_is_wildcard(wanted))
        log_warning("listening on %s, as the socket unit says, and not on %s, as the config does; "
                    "make ListenStream= and listen agree",
                    endpoint_format(bound).text, endpoint_format(wanted).text);
    return true;
}

/* A listener in the way is on its way out, but must go on working in case the change fails. */
static bool provide(struct server *server, struct listeners *fresh, const struct endpoint *wanted,
                    struct phrase *error)
{
    struct listener *listener;
    bool shared = false;

    TAILQ_FOREACH(listener, &server->listeners, link) {
        if (stands_for(listener, wanted)) {
            listener->wanted = true;
            return true;
        }
        if (endpoint_overlaps(&listener->endpoint, wanted)) {
            socket_share(listener->fd, true);
            shared = true;
        }
    }

    int fd = socket_listen(wanted, shared, error);
    if (fd < 0)
        return false;
    socket_share(fd, false);
    *error = phrase_format("out of memory");
    return add_listener(server, fresh, fd) != NULL;
}

bool server_listen(struct server *server, const struct endpoint *endpoints, size_t count,
                   struct phrase *error)
{
    CLEANUP(listeners_clear) struct listeners fresh = TAILQ_HEAD_INITIALIZER(fresh);
    struct listener *listener;
    bool provided = true;

    TAILQ_FOREACH(listener, &server->listeners, link)
        listener->wanted = listener->from_unit;
    for (size_t i = 0; i < count && provided; i++)
        provided = provide(server, &fresh, &endpoints[i], error);

    listener = TAILQ_FIRST(&server->listeners);
    for (struct listener *next; listener; listener = next) {
        next = TAILQ_NEXT(listener, link);
        if (!listener->from_unit)
            socket_share(listener->fd, false);
        if (provided && !listener->wanted) {
            TAILQ_REMOVE(&server->listeners, listener, link);
            listener_drain(listener);
            listener_free(listener);
        }
    }
    if (provided)
        TAILQ_CONCAT(&server->listeners, &fresh, link);
    return provided;
}

struct phrase server_format_listeners(const struct server *server)
{
    const struct listener *listener;
    struct phrase phrase = { "" };

    TAILQ_FOREACH(listener, &server->listeners, link)
        phrase_append(&phrase, "%s%s", phrase.text[0] ? ", " : "",
                      endpoint_format(&listener->endpoint).text);
    return phrase;
}

size_t server_count_connections(const struct server *server)
{
    return server->pool.roster.count;
}
