/*
 * The HTTP server, which knows nothing of Modbus or of the routes. It is evhttp, with what that
 * lacks: a bound on connections, fair turns, and replies that are made as the client reads them.
 */
#pragma once

#include "api/http/connection.h"
#include "api/http/reply.h"
#include "util/log_limiter.h"

struct http_policy {
    size_t connections_max;
    int headers_size_max;
    int body_size_max;
    bool yields; /* after each turn the server pauses for as long as that turn took */
};

struct http_server;

/* Takes over a listening descriptor, even when it fails. */
struct http_server *http_server_new_take(struct event_base *base, int fd,
                                         const struct http_policy *policy,
                                         struct log_limiter *log_limiter, http_handler *handler,
                                         void *context);
void http_server_free(struct http_server *server);
DEFINE_CLEANUP(struct http_server, http_server_free)

int http_server_socket(const struct http_server *server);

/* Closes the connections that have an endless reply. */
void http_server_close_streams(struct http_server *server);

/* Answers in pieces. The stream is released when it ends or its reader goes. */
void http_stream_start(struct http_server *server, struct evhttp_request *request,
                       const char *content_type, struct http_stream *stream);

/* Has fill() or proceed() called again, in the connection's next turn. */
void http_stream_wake(struct http_stream *stream);

/*
 * Keeps a request that will be answered later. The stream needs only release(), which is called if
 * the client goes first. Call http_resume() just before answering.
 */
void http_defer(struct http_server *server, struct evhttp_request *request,
                struct http_stream *stream);
void http_resume(struct http_stream *stream);

/* Whether the sender of a deferred request has closed its side. */
bool http_has_hung_up(const struct http_stream *stream);
