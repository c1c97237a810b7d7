/* The Modbus server: all transports, behind one dispatcher. A new transport is started here. */
#pragma once

#include "net/listener_set.h"
#include "net/serial/port_set.h"
#include "net/tcp/admission.h"

struct server {
    struct dispatcher dispatcher;
    struct listener_set listeners;
    struct serial_port_set serial_ports;
    struct admission admission;
    struct connection_pool pool;
    struct event *deadline_timer; /* of deferred requests */
};

/*
 * The commit queue and the log limiter must outlive the server. It needs server_configure() before
 * any client comes.
 */
struct server *server_new(struct event_base *base, struct commit_queue *commit_queue,
                          struct log_limiter *log_limiter);
void server_free(struct server *server);
DEFINE_CLEANUP(struct server, server_free)

/* Open connections get this map, and stay if its rules and the certificates let them. */
void server_configure(struct server *server, struct map *map, size_t max_connections,
                      struct connection_limits limits);

/*
 * Listens on exactly these, and on a socket unit's sockets. Listeners that fit are kept. If one
 * can't be bound, nothing changes, and `error` has the cause and the cure.
 */
bool server_listen(struct server *server, const struct listener_settings *wanted, size_t count,
                   struct phrase *error);

/* "*:502, 127.0.0.1:5020" */
struct phrase server_format_listeners(const struct server *server);

size_t server_count_connections(const struct server *server);

/* Visits connections, open serial ports, and the clients that have lately sent a datagram. */
void server_visit_clients(const struct server *server, client_visitor *visit, void *context);

/* The part of server_configure() for clients that have no connection. */
void server_reconfigure_listeners(struct server *server);
