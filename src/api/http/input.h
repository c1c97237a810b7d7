/*
 * Decides when a connection is read. Left to itself, evhttp parses all that arrives at once, keeps
 * a line of any length, and reads while it replies, so it takes a half-close for a disconnect.
 */
#pragma once

#include <event2/bufferevent.h>
#include <event2/http.h>

#include "api/http/scheduler.h"

/* Fill in the first three. */
struct http_input {
    struct bufferevent *socket;
    struct http_turn *turn;  /* requested when bytes arrive */
    struct event *follow_up; /* activated when evhttp queues output */

    bool is_discarded; /* set this during an endless reply */
    bool is_receiving; /* part of a request has arrived */
    bool is_unparsed;  /* evhttp has yet to see the bytes that arrived last */
};

/* From now on, what arrives waits for the turn, and nothing more is read until then. */
bool http_input_start(struct http_input *input);
void http_input_stop(struct http_input *input);

/*
 * Has evhttp parse what has arrived, or refuses it if it is more than `size_max` bytes. Either may
 * free the connection, and `input` with it.
 */
void http_input_parse_or_close(struct http_input *input, struct evhttp_connection *evhttp,
                               size_t size_max);

/* Stops reading if a reply is under way. evhttp reads again when the reply has been sent. */
void http_input_pause_for_reply(struct http_input *input);
