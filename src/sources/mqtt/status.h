/* How the link to the MQTT broker stands, for the API to report. */
#pragma once

#include "util/clock.h"
#include "util/text.h"

enum broker_state {
    BROKER_OFF,
    BROKER_CONNECTING, /* for the first time, or until it has subscribed */
    BROKER_CONNECTED,
    BROKER_DISCONNECTED, /* and trying again */
};

struct broker_status {
    enum broker_state state;
    usec_t since;
    struct phrase address;
    const char *version; /* of MQTT, "5" or "3.1.1", while it is connected; else NULL */
    struct phrase error; /* why it is disconnected */
    struct phrase last_rejection;
    uint64_t n_connects;
    uint64_t n_received;
    uint64_t n_rejected; /* values, of which a message may have several */
    uint64_t n_published;
    uint64_t n_skipped; /* writes that a later one overtook while the broker was slow */
    uint64_t n_commands_sent;
    uint64_t n_commands_lost; /* their writes had been accepted */
};
