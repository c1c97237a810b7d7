/*
 * One attempt to reach the broker, up to its CONNACK, on a thread of its own. libmosquitto's
 * "asynchronous" connect blocks on the name look-up and on reading the CA file, tries only the
 * name's first address, and spins if the broker hangs up during a TLS handshake.
 */
#pragma once

#include "sources/mqtt/connection/client.h"
#include "sources/mqtt/settings.h"
#include "util/events.h"

struct connector;

/*
 * The handler takes over a connected client, or gets NULL and the reason. The connector has been
 * freed by then.
 */
typedef void connector_handler(void *context, struct mqtt_client *client, const char *error);

/* Returns NULL if there is no memory, descriptor or thread for it. */
struct connector *connector_start(struct event_base *base, const struct mqtt_settings *broker,
                                  connector_handler *handler, void *context);

/* Has the attempt fail as soon as it can, which a name look-up may delay. */
void connector_cancel(struct connector *connector);

/* For the end of the process: the handler is not called, and a stuck thread is left behind. */
void connector_abandon(struct connector *connector);
