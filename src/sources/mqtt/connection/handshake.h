/* Connects to the broker, up to its CONNACK, with the newest version it speaks. It blocks. */
#pragma once

#include <stdatomic.h>

#include "sources/mqtt/connection/client.h"
#include "sources/mqtt/settings.h"

/*
 * Returns NULL, with the reason in `error`. A signal makes it give up the address that it is
 * connecting to, or notice `cancelled`.
 */
struct mqtt_client *mqtt_handshake(const struct mqtt_settings *broker, const atomic_bool *cancelled,
                                   struct phrase *error);
