/*
 * A reply that is not made at once: it is deferred, or sent in pieces, or both. A handler embeds
 * this struct in its own state, and passes it to the functions in server.h.
 */
#pragma once

#include "util/buffer.h"

struct http_stream {
    /*
     * Appends a piece that is quick to make, or nothing for now. Returns false after the last. The
     * next piece is asked for only when this one has been sent, so a slow reader costs one piece.
     * If the first piece is also the last, it goes as a whole reply.
     */
    bool (*fill)(struct http_stream *stream, struct buffer *piece);

    /* For a deferred request, which has no fill(): does one turn's work towards the reply. */
    void (*proceed)(struct http_stream *stream);

    /* Frees the handler's state, when the last piece has been made or the client has gone. */
    void (*release)(struct http_stream *stream);

    bool endless; /* the connection is not idle, however long it is silent */

    struct http_connection *connection; /* set by the server */
};
