/*
 * An open connection to the broker. libmosquitto connects, and encodes what we send, but it never
 * reads a packet: it would take in all of one, up to 256 MiB, and copy it in one go. So the answers
 * that it would owe the broker, and the pings, are sent from here.
 *
 * A function that returns a negative errno has put the reason in `error`, but for -EAGAIN.
 */
#pragma once

#include <mosquitto.h>

#include "sources/mqtt/connection/packet.h"
#include "util/text.h"

struct mqtt_client {
    struct mosquitto *mosquitto;
    struct packet_reader reader;
    struct buffer control; /* our own packets, to go between libmosquitto's */
    struct broker_limits limits;
    bool has_received; /* set when bytes arrive */
    struct phrase error;
};

/* It is yet to be connected, through `mosquitto`. NULL if there is no memory or descriptor. */
struct mqtt_client *mqtt_client_new(const char *id, bool is_version_5, void *context);
void mqtt_client_free(struct mqtt_client *client);
DEFINE_CLEANUP(struct mqtt_client, mqtt_client_free)

/* "5" or "3.1.1". */
const char *mqtt_client_version(const struct mqtt_client *client);

/* Turns a libmosquitto result into ours. Call it while errno still holds. */
int mqtt_client_check(struct mqtt_client *client, int result);

/* The words for a packet's code, with the broker's own if it gave any. */
struct phrase mqtt_explain_code(const struct packet *packet);

/* What a TLS handshake waits for, POLLIN or POLLOUT; 0 if none is under way. */
short mqtt_client_handshake_events(struct mqtt_client *client);

/*
 * Reads the socket at most once. Returns 1 with a packet, 0 if it should be called again, -EAGAIN
 * if the socket has no more, -ECONNRESET if the broker has hung up, or another negative errno.
 */
int mqtt_client_receive(struct mqtt_client *client, struct packet *packet);

/* Sends what is waiting, as far as the socket takes it. */
int mqtt_client_flush(struct mqtt_client *client);
bool mqtt_client_is_busy(struct mqtt_client *client);

/* It goes with the next flush. */
void mqtt_client_ping(struct mqtt_client *client);

/*
 * libmosquitto's queue has no bound, so call these only when it is not busy. -EMSGSIZE and -ENOTSUP
 * are for what the broker's limits forbid; the connection goes on.
 */
int mqtt_client_subscribe(struct mqtt_client *client, const char *filter, int options, int *id);
int mqtt_client_unsubscribe(struct mqtt_client *client, const char *filter);
int mqtt_client_publish(struct mqtt_client *client, const char *topic, const char *payload,
                        size_t length, bool retain);
