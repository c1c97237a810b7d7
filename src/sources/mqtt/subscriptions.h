/*
 * Asks the broker for the topics that the config needs. Each has a packet of its own, since brokers
 * limit a packet's size and its number of filters, and most don't say how.
 */
#pragma once

#include "sources/mqtt/connection/client.h"
#include "sources/mqtt/inbox.h"

enum {
    SUBSCRIPTIONS_AT_ONCE = 64
};

/* Fill in the first two. */
struct subscriptions {
    struct mqtt_client *client;
    struct inbox *inbox;

    size_t next; /* a fed point's index; past those come the daemon's own topics */
    size_t n_awaited;
    struct subscription {
        int id;
        size_t index; /* what `next` was */
    } awaited[SUBSCRIPTIONS_AT_ONCE];
};

/* Starts over, for the inbox's new map. */
void subscriptions_restart(struct subscriptions *subscriptions);

bool subscriptions_can_send(const struct subscriptions *subscriptions);
bool subscriptions_are_acknowledged(const struct subscriptions *subscriptions);

/* Sends the next SUBSCRIBE. A forbidden topic is a rejection; an error ends the connection. */
int subscriptions_send_next(struct subscriptions *subscriptions);
void subscriptions_handle_suback(struct subscriptions *subscriptions, const struct packet *suback);
