/* What lies at the root of a stale value: an input that is missing, or an error in a formula. */
#pragma once

#include "map/point.h"

/* After so long without its broker, a fed variable with no other rule for that is stale. */
enum {
    BROKER_OUTAGE_SECONDS = 10
};

enum stale_kind {
    STALE_NOT,
    STALE_UNWRITTEN,
    STALE_TOO_OLD,
    STALE_BROKER_LOST,
    STALE_REJECTED,         /* its last message had no value that it takes */
    STALE_INVALID,          /* the remote device has its `invalid` number there */
    STALE_POLL_REFUSED,     /* the remote device refuses to have it read */
    STALE_POLL_FAILED,      /* its read keeps failing, though others of its poll get through */
    STALE_WRITE_IN_DOUBT,   /* the remote device may or may not have taken a write */
    STALE_NOT_VALID,        /* its valid_while is false */
    STALE_NOT_FINITE,       /* it holds NaN or an infinity, which no formula can use */
    STALE_DIVISION_BY_ZERO, /* from here on, what went wrong in its own formula */
    STALE_NOT_A_NUMBER,
    STALE_OVERFLOW,
    STALE_NOT_WHOLE,
    STALE_NEGATIVE_SHIFT,
    STALE_DOES_NOT_FIT,
};

/* All-zero stands for a value that is not stale. */
struct stale_cause {
    struct point *point; /* at the root, and its element */
    uint32_t index;
    enum stale_kind kind : 8;
    enum fit fit : 8;       /* STALE_DOES_NOT_FIT */
    bool is_in_valid_while; /* an error is in that, and not in the point's formula */
    union {
        usec_t age;    /* STALE_TOO_OLD */
        double result; /* STALE_DOES_NOT_FIT */
    };
};
