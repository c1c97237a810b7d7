/*
 * Keeps two UDP servers from answering each other for ever. Some replies are requests too, such as
 * the echo of a single write, so one stray or forged datagram can start that.
 *
 * No single datagram shows a loop. A long run of them does, if each has the form of a reply and the
 * same transaction id, and comes right after our own reply. Time is an argument.
 */
#pragma once

#include "protocol/frame.h"
#include "util/endpoint.h"
#include "util/usec.h"

enum {
    LOOP_ROUNDS_MAX = 500,
    LOOP_GUARD_SLOTS = 256,
};

struct loop_suspect {
    uint64_t key;
    usec_t quick_until; /* another round that comes before then is counted */
    unsigned n_rounds;
};

/* Fill in `own_port`; the rest starts as zero. */
struct loop_guard {
    uint16_t own_port;
    struct loop_suspect suspects[LOOP_GUARD_SLOTS];
};

/* Counts a request. Returns false if it is to be dropped. */
bool loop_guard_admits(struct loop_guard *guard, const struct endpoint *peer,
                       const struct frame *request, usec_t now);

void loop_guard_note_reply(struct loop_guard *guard, const struct endpoint *peer,
                           const struct frame *request, usec_t now);
