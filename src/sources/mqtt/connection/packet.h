/*
 * Cuts what an MQTT broker sends into packets. Bytes in, packets out. A payload that is too long is
 * dropped as it arrives, so memory is bounded and the packets after it still count.
 */
#pragma once

#include <stdint.h>

#include "util/buffer.h"

enum {
    PACKET_SIZE_MAX = 4 * 1024 * 1024, /* of a PUBLISH, apart from a payload that is dropped */
    CONTROL_SIZE_MAX = 128 * 1024,     /* of any other packet */
};

enum packet_type {
    PACKET_CONNACK = 2,
    PACKET_PUBLISH = 3,
    PACKET_PUBACK = 4,
    PACKET_PUBREC = 5,
    PACKET_PUBREL = 6,
    PACKET_PUBCOMP = 7,
    PACKET_SUBACK = 9,
    PACKET_UNSUBACK = 11,
    PACKET_PINGREQ = 12,
    PACKET_PINGRESP = 13,
    PACKET_DISCONNECT = 14,
};

/* What an MQTT 5 broker asks of us in its CONNACK. All-zero is no limit. */
struct broker_limits {
    uint32_t packet_size;
    uint16_t keepalive;
    bool forbids_retain;
    bool forbids_wildcards;
};

/* Its texts last until the reader is used again. */
struct packet {
    enum packet_type type;
    uint16_t id;
    uint8_t code;       /* of a CONNACK or DISCONNECT, or the first of a SUBACK */
    bool is_version_5;  /* an older broker's CONNACK is not, whatever it was asked */
    const char *reason; /* the broker's own words for the code, with no NUL after them */
    size_t reason_length;
    struct broker_limits limits;

    const char *topic;
    const char *payload; /* followed by a NUL; NULL if it is too long */
    size_t length;
    uint8_t qos;
    bool retained;
};

/* Fill in the first two. */
struct packet_reader {
    bool is_version_5;
    size_t payload_size_max;

    struct buffer input;
    size_t n_read;       /* of the input */
    size_t n_to_drop;    /* of a payload */
    struct buffer texts; /* the last topic and payload */
};

void packet_reader_clear(struct packet_reader *reader);

/* Room for more bytes, or NULL. buffer_commit() on `input` says how many came. */
char *packet_reader_reserve(struct packet_reader *reader, size_t size);

/* Returns 0, -EAGAIN if it needs more bytes, -EBADMSG or -ENOMEM. */
int packet_reader_next(struct packet_reader *reader, struct packet *packet);

/* The size of a whole packet with that much after its fixed header. */
size_t packet_size(size_t remaining_length);
