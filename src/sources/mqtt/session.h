/* One connection to the broker, on the event loop. It subscribes, and then moves messages. */
#pragma once

#include "sources/mqtt/connection/client.h"
#include "sources/mqtt/inbox.h"

struct session;

struct session_callbacks {
    void (*on_ready)(void *context, const char *version);
    void (*on_end)(void *context, const char *reason); /* it must free the session */
    void *context;
};

/* Takes over the client, even when it fails. The map, broker and counts are the inbox's. */
struct session *session_new_take(struct event_base *base, struct mqtt_client *client,
                                 struct inbox *inbox, struct session_callbacks callbacks);

/* Sends the commands that wait, as far as the socket takes them at once. */
void session_flush_commands(struct session *session);

/* It sends no DISCONNECT, so the broker publishes the last will. */
void session_free(struct session *session);
DEFINE_CLEANUP(struct session, session_free)

/* Call when the inbox has a new map, while the old one is still there. */
void session_restart(struct session *session);
