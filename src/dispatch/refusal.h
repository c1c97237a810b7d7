/* Why a request was refused: a few facts noted on the spot, and put into words only on demand. */
#pragma once

#include "map/map.h"
#include "protocol/pdu_error.h"

enum refusal_kind {
    REFUSAL_NONE,
    REFUSAL_UNKNOWN_UNIT,
    REFUSAL_UNSUPPORTED,
    REFUSAL_MALFORMED,
    REFUSAL_DENIED,
    REFUSAL_NOT_WRITABLE, /* by the ranges of its rule */
    REFUSAL_NO_OBJECT,
    REFUSAL_NO_STATUS,
    REFUSAL_RECORD_TYPE,
    REFUSAL_LATE,
    REFUSAL_NOT_SENT,   /* to a command topic */
    REFUSAL_UPSTREAM,   /* the remote device's own exception */
    REFUSAL_GATEWAY,    /* ours, as it could not be asked or did not reply */
    REFUSAL_NO_ADDRESS, /* from here on they are about a range */
    REFUSAL_LONG_QUEUE,
    REFUSAL_READ_ONLY,
    REFUSAL_SPLIT_NUMBER,
    REFUSAL_OUTSIDE_LIMITS,
    REFUSAL_STALE,
    REFUSAL_NOT_STORED,
    REFUSAL_KIND_COUNT,

    /* These are no refusals. */
    REFUSAL_DEFERRED,  /* the write must wait for the disk */
    REFUSAL_FORWARDED, /* the request must go to the device's remote */
};

struct refusal {
    enum refusal_kind kind;
    uint8_t unit;
    uint8_t function;
    bool is_silent;      /* of a broadcast, or of a stale read that the device ignores */
    bool writing;        /* whether `range` was to be written, or read */
    bool has_written;    /* function 23 wrote, and only its read is refused */
    struct range range;  /* empty if the request has none */
    struct point *point; /* the point that caused it, if any, and its element */
    uint32_t index;
    int listen_index; /* where the request came in */
    union {
        struct pdu_error error;           /* REFUSAL_UNSUPPORTED, REFUSAL_MALFORMED */
        int rule;                         /* REFUSAL_DENIED: -1 if none matches; and the next */
        enum command_state command_state; /* REFUSAL_NOT_SENT */
        uint8_t object;                   /* REFUSAL_NO_OBJECT, REFUSAL_RECORD_TYPE */
        uint8_t element[NUMBER_SIZE_MAX]; /* REFUSAL_OUTSIDE_LIMITS: as it would have been */
        usec_t age;                       /* REFUSAL_LATE */
        struct failure failure;           /* REFUSAL_UPSTREAM, REFUSAL_GATEWAY */
        struct stale_cause cause;         /* REFUSAL_STALE */
    };
};

/* EXCEPTION_NONE if the request gets no reply at all. */
enum exception refusal_exception(const struct refusal *refusal, const struct map *map);

/* One bit for each class of refusal that is worth telling apart: its reason, and its table. */
uint64_t refusal_class(const struct refusal *refusal);
