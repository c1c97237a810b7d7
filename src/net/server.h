/* The Modbus TCP server: its listeners, and which connections get to stay. */
#pragma once

#include "net/connection.h"
#include "net/listener.h"

TAILQ_HEAD(listeners, listener);

struct server {
    struct listeners listeners;
    size_t max_connections;
    struct connection_pool pool;
};

/* The ledger and the incidents must outlive it. It needs server_configure() before any client. */
struct server *server_new(struct event_base *base, struct ledger *ledger,
                          struct incidents *incidents);
void server_free(struct server *server);
DEFINE_CLEANUP(struct server, server_free)

/* Open connections stay, and are served from this map from now on. */
void server_configure(struct server *server, struct map *map, size_t max_connections,
                      struct connection_limits limits);

/* Takes over an inherited listening descriptor, even when it fails. */
bool server_adopt_listener(struct server *server, int fd, bool from_unit);

/*
 * Listens on exactly these, and on a socket unit's sockets. Listeners that fit are kept. If one
 * can't be bound, nothing changes, and `error` has the cause and the cure.
 */
bool server_listen(struct server *server, const struct endpoint *endpoints, size_t count,
                   struct phrase *error);

/* "*:502, 127.0.0.1:5020" */
struct phrase server_format_listeners(const struct server *server);

size_t server_count_connections(const struct server *server);
