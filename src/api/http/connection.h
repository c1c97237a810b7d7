/* The connections that http.c has let in: each waits for its turn, and may be given a stream. */
#pragma once

#include <sys/queue.h>

#include "api/http/server.h"
#include "util/clock.h"

struct http_peer {
    TAILQ_ENTRY(http_peer) link;
    struct http *http;
    struct bufferevent *socket;
    struct evhttp_connection *connection; /* NULL until adopted, and while it lingers */
    struct event *follow_up;
    struct event *linger;
    usec_t last_active;

    TAILQ_ENTRY(http_peer) turn_link;
    bool wants_turn;
    bool is_receiving; /* part of a request has come */
    bool is_unparsed;  /* the last of its input */
    bool is_unhandled; /* its request */

    struct http_stream *stream;
    struct evhttp_request *request; /* that waits for its turn, or that the stream answers */
    const char *content_type;       /* of the stream, until its headers have been sent */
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

/* Closes it at once, without lingering. */
void peer_close(struct http_peer *peer);

void peer_want_turn(struct http_peer *peer);

/* For the peer's `follow_up`, which runs once evhttp has taken its socket or queued a reply. */
void peer_follow_up(evutil_socket_t fd, short events, void *context);

/* These have the server as their context. */
void peer_on_request(struct evhttp_request *request, void *context);
void peer_on_turn(evutil_socket_t fd, short events, void *context);
