/* evhttp, with what it lacks: a bound on connections, turns, and replies made as they are read. */
#pragma once

#include <event2/http.h>

#include "util/buffer.h"
#include "util/incidents.h"

struct http_policy {
    size_t connections_max;
    int headers_size_max;
    int body_size_max;
    bool yields; /* after each turn it rests for as long as that took */
};

struct http_server;
struct http_connection;

typedef void http_handler(void *context, struct evhttp_request *request);

/* Takes over a listening descriptor, even when it fails. */
struct http_server *http_server_new(struct event_base *base, int fd,
                                    const struct http_policy *policy, struct incidents *incidents,
                                    http_handler *handler, void *context);
void http_server_free(struct http_server *server);
DEFINE_CLEANUP(struct http_server, http_server_free)

int http_server_socket(const struct http_server *server);
void http_server_close_streams(struct http_server *server);

/* A whole reply. HEAD gets only its headers. */
void http_reply(struct evhttp_request *request, int status, const char *content_type,
                const void *body, size_t size);

/*
 * A reply in pieces. The next is asked for only when the last has gone, so a slow reader costs one.
 * If the first is also the last, it goes as a whole reply.
 */
struct http_stream {
    /* Appends a piece that is quick to make, or nothing for now. Returns false after the last. */
    bool (*fill)(struct http_stream *stream, struct buffer *piece);
    void (*proceed)(struct http_stream *stream); /* in place of fill(), for http_defer() */
    void (*release)(struct http_stream *stream);
    bool endless; /* silence doesn't make it idle */

    struct http_connection *connection;
};

/* The stream is released when it ends or its reader goes. */
void http_stream_start(struct http_server *server, struct evhttp_request *request,
                       const char *content_type, struct http_stream *stream);

/* Asks for fill() or proceed() to be called again, later, in the connection's next turn. */
void http_stream_wake(struct http_stream *stream);

/*
 * Keeps a request that will be answered later. The stream needs only release(), which is called if
 * the request goes first. Call http_resume() just before answering.
 */
void http_defer(struct http_server *server, struct evhttp_request *request,
                struct http_stream *stream);
void http_resume(struct http_stream *stream);

/* Whether the sender of a deferred request has closed its side. */
bool http_has_hung_up(const struct http_stream *stream);
