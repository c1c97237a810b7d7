/* The connections that http.c has let in: each waits for its turn, and may be given a stream. */
#pragma once

#include <sys/queue.h>

#include "api/http.h"
#include "util/clock.h"

struct http_peer {
    TAILQ_ENTRY(http_peer) link;
    struct http *http;
    struct bufferevent *socket;
    struct evhttp_connection *connection; /* NULL until adopted */
    struct event *adoption;
    usec_t last_active;

    TAILQ_ENTRY(http_peer) turn_link;
    bool wants_turn;
    bool is_unhandled; /* its request */

    struct http_stream *stream;
    struct evhttp_request *request; /* that waits for its turn, or that the stream answers */
    bool piece_in_flight;
};

struct http {
    LIST_ENTRY(http) link;
    const struct http_policy *policy;
    struct evhttp *server;
    struct evconnlistener *listener;
    struct event *pause_end;
    struct incidents *incidents;
    http_handler *handler;
    void *context;
    TAILQ_HEAD(, http_peer) peers; /* the longest idle first */
    size_t n_peers;

    TAILQ_HEAD(, http_peer) turns;
    struct event *next_turn;
    usec_t rested; /* when it will be */
};

void peer_free(struct http_peer *peer);

/* For the peer's `adoption`, which runs once evhttp has made a connection of its socket. */
void peer_adopt(evutil_socket_t fd, short events, void *context);

/* These have the server as their context. */
void peer_on_request(struct evhttp_request *request, void *context);
void peer_on_turn(evutil_socket_t fd, short events, void *context);
