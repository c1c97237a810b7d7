/* One HTTP connection. In each of its turns it parses input, handles a request or sends a piece. */
#pragma once

#include "api/http/input.h"
#include "api/http/linger.h"
#include "api/http/stream.h"

typedef void http_handler(void *context, struct evhttp_request *request);

/* What the connections of one server share. */
struct http_connection_table {
    TAILQ_HEAD(, http_connection) list; /* the longest idle first */
    size_t count;
    struct http_scheduler scheduler;
    size_t input_size_max;
    http_handler *handler;
    void *context;
};

struct http_connection {
    TAILQ_ENTRY(http_connection) link;
    struct http_connection_table *table;
    struct bufferevent *socket;
    struct evhttp_connection *evhttp; /* NULL until adopted, and while it lingers */
    struct event *follow_up;          /* runs once evhttp has taken the socket or queued a reply */
    usec_t last_active;

    struct http_turn turn;
    struct http_input input;
    struct http_linger linger;

    struct evhttp_request *request; /* that waits for its turn, or that the stream answers */
    bool is_unhandled;              /* the handler has yet to see the request */
    struct http_stream *stream;
    const char *content_type; /* of the stream, until its headers have been sent */
    bool piece_in_flight;
};

/* Adds a connection to the table. Give its `socket` to evhttp. NULL if memory has run out. */
struct http_connection *http_connection_new(struct http_connection_table *table,
                                            struct event_base *base);

/* For a connection that evhttp no longer has. */
void http_connection_free(struct http_connection *connection);

/* Closes and frees it at once, without lingering. */
void http_connection_close(struct http_connection *connection);

/* The connection that a request came by, or NULL if that one is not in the table. */
struct http_connection *http_connection_find(struct http_connection_table *table,
                                             struct evhttp_request *request);

/* The handler gets the request in the connection's next turn. */
void http_connection_queue_request(struct http_connection *connection,
                                   struct evhttp_request *request);

/* NULL detaches the stream without releasing it. */
void http_connection_set_stream(struct http_connection *connection, struct http_stream *stream);

/* Marks it as active now, and so as the last to be evicted. */
void http_connection_touch(struct http_connection *connection);
