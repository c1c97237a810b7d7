/* The connections that http.c has let in: each waits for its turn, and may be given a stream. */
#pragma once

#include <sys/queue.h>

#include "api/http/input.h"
#include "api/http/linger.h"
#include "api/http/scheduler.h"
#include "api/http/server.h"
#include "util/clock.h"

struct http_connection {
    TAILQ_ENTRY(http_connection) link;
    struct http_server *server;
    struct bufferevent *socket;
    struct evhttp_connection *evhttp; /* NULL until adopted, and while it lingers */
    struct event *follow_up;
    struct http_linger linger;
    usec_t last_active;

    struct http_turn turn;
    struct http_input input;
    bool is_unhandled; /* its request */

    struct http_stream *stream;
    struct evhttp_request *request; /* that waits for its turn, or that the stream answers */
    const char *content_type;       /* of the stream, until its headers have been sent */
    bool piece_in_flight;
};

struct http_server {
    LIST_ENTRY(http_server) link;
    const struct http_policy *policy;
    struct evhttp *evhttp;
    struct evconnlistener *listener;
    struct event *pause_end;
    struct incidents *incidents;
    http_handler *handler;
    void *context;
    TAILQ_HEAD(, http_connection) connections; /* the longest idle first */
    size_t n_connections;
    struct http_scheduler scheduler;
};

void http_connection_free(struct http_connection *connection);

/* Closes it at once, without lingering. */
void http_connection_close(struct http_connection *connection);

void http_connection_on_turn(struct http_turn *turn);

/* For the connection's `follow_up`, which runs once evhttp has taken its socket or queued a reply.
 */
void http_connection_follow_up(evutil_socket_t fd, short events, void *context);

/* This has the server as its context. */
void http_connection_on_request(struct evhttp_request *request, void *context);
