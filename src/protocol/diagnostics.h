/*
 * What functions 8, 11 and 12 report (APS 6.8 to 6.10): counters, and a log of the latest events.
 */
#pragma once

#include "protocol/request.h"

enum {
    EVENT_LOG_SIZE = 64
};

/* Of all that passes on a line. They wrap, as on the wire. */
struct bus_counts {
    uint16_t messages;
    uint16_t errors;
    uint16_t overruns;
};

struct device_counts {
    struct bus_counts bus_at_clear; /* so that clearing one device's counters leaves the others' */
    uint16_t messages;
    uint16_t exceptions;
    uint16_t unanswered;
    uint16_t successes;
};

struct device_diagnostics {
    struct device_counts counts;
    uint8_t log[EVENT_LOG_SIZE]; /* a ring */
    uint8_t log_end;
    uint8_t log_length;
};

enum {
    DIAGNOSTICS_SLOTS = UNIT_ID_COUNT + 1
};

/* For a serial line, or for all of the network. All-zero is ready for the network. */
struct diagnostics {
    struct bus_counts bus;
    struct device_diagnostics *slots; /* a line's devices; for the network, each keeps its own */
};

/* Before a request for the device is answered, and after. `request` is NULL if it was refused. */
void diagnostics_receive(struct device_diagnostics *device, bool is_broadcast);
void diagnostics_finish(struct device_diagnostics *device, const struct bus_counts *bus,
                        const struct request *request, enum exception exception, bool is_answered);

/* Writes the reply to function 8, 11 or 12, and returns its size. */
size_t diagnostics_encode(const struct device_diagnostics *device, const struct bus_counts *bus,
                          const struct request *request, uint8_t pdu[static PDU_SIZE_MAX]);
