/*
 * When a connection is read. Left to itself, evhttp parses all that arrives at once, keeps a line
 * of any length, and reads while it replies, so that it takes a half-close for the client's going.
 */
#pragma once

#include "api/http/connection.h"

/* From now on, what arrives waits for the connection's turn, and nothing more is read until then.
 */
bool input_start(struct http_connection *connection);

/* Has evhttp parse what has arrived, which may free the connection. */
void input_parse(struct http_connection *connection);

/* Stops reading if a reply is under way. evhttp reads again when that has gone. */
void input_pause_for_reply(struct http_connection *connection);

void input_stop(struct http_connection *connection);
