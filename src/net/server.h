/* The Modbus TCP server: its listeners, and which connections get to stay. */
#pragma once

#include "net/connection.h"
#include "net/listener.h"

struct server {
    STAILQ_HEAD(, listener) listeners;
    size_t max_connections;
    struct connection_pool pool;
};

/* The map and the incidents must outlive the server. */
struct server *server_new(struct event_base *base, struct map *map, struct incidents *incidents,
                          size_t max_connections, struct connection_limits limits);
void server_free(struct server *server);
DEFINE_CLEANUP(struct server, server_free)

/* Takes over a listening descriptor, even when it fails. Returns false after logging why. */
bool server_add_listener(struct server *server, int fd);

/* The address of a listener that leaves no room to bind this one, or NULL. */
const struct endpoint *server_find_overlap(const struct server *server,
                                           const struct endpoint *endpoint);

/* "*:502, 127.0.0.1:5020" */
struct phrase server_format_listeners(const struct server *server);

size_t server_count_connections(const struct server *server);
