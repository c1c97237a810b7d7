/*
 * A master's side of a byte stream: it frames one request at a time, and finds the reply among
 * whatever comes back. It never takes another request's reply for it, as far as the framing lets
 * them be told apart.
 */
#pragma once

#include "protocol/transaction.h"

enum {
    MASTER_INPUT_SIZE = 4 * MBAP_FRAME_SIZE_MAX,
    MASTER_RECEIVE_MAX = MASTER_INPUT_SIZE / 2,
};

struct framing {
    bool is_rtu;
    bool has_echo;           /* RTU: each request comes back before its reply */
    bool checks_transaction; /* MBAP: a reply has its request's transaction id */
};

/* For a new connection, set `framing` and leave the rest zero. */
struct master {
    struct framing framing;
    struct transaction *open; /* the one that waits for its reply, or NULL */
    bool is_out_of_step;      /* MBAP: only a new connection can make the stream safe again */

    uint16_t transaction_id;
    size_t n_owed;         /* MBAP: replies that may yet come late */
    bool may_have_padding; /* MBAP: the last frame was a byte shorter than its length said */
    bool awaits_echo;
    bool has_heard_echo; /* though `has_echo` is false */
    size_t input_size;
    uint8_t input[MASTER_INPUT_SIZE];
};

/* Opens the transaction, which must stay where it is, and puts the frame to send in its `sent`. */
void master_start(struct master *master, struct transaction *transaction);

/*
 * These three may close the open transaction, which then has its reply or its failure. The first
 * takes at most MASTER_RECEIVE_MAX bytes.
 */
void master_receive(struct master *master, const uint8_t *bytes, size_t size);

/* Nothing more has come for so long that an RTU frame must have ended. */
void master_note_silence(struct master *master);

/* Gives up. The failure says what came in place of the reply, if anything. */
void master_time_out(struct master *master);
