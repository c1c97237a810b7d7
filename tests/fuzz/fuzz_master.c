/* What an upstream device sends back, in either framing, and what the master takes for a reply. */
#include <sys/param.h>

#include "protocol/master.h"
#include "protocol/request.h"
#include "protocol/rtu.h"
#include "support.h"
#include "util/bytes.h"

/* The first byte. */
enum {
    FRAMING_RTU = 1,
    FRAMING_OTHER_WAY = 2, /* with an echo, or with no check of transaction ids */
};

/* The bytes of a request, or of a frame, are a unit id and a PDU. */
enum {
    STEP_REQUEST = 1,
    STEP_NEEDS_EXACT_REPLY = 2,

    STEP_FRAME = 2, /* the rest are for what comes back */
    STEP_LATE = 4,
    STEP_ECHO_FIRST = 8,
    STEP_PIECES = 16 | 32,
    STEP_THEN_SILENCE = 64,
};

static const size_t piece_sizes[] = { MASTER_RECEIVE_MAX, 1, 3, 9 };

struct conversation {
    struct master master;
    struct transaction transaction;
    bool is_waiting;
    uint16_t last_id;
    struct buffer heard; /* on this connection; with RTU, since the request */
};

static void require_own_frame(const struct conversation *conversation)
{
    const struct transaction *transaction = &conversation->transaction;
    const struct framing *framing = &conversation->master.framing;
    const struct wire_bytes *frame = &transaction->received;
    size_t header = framing->is_rtu ? RTU_HEADER_SIZE : MBAP_HEADER_SIZE;

    require(
        memmem(conversation->heard.data, conversation->heard.length, frame->bytes, frame->size));
    require(frame->size == header + transaction->reply.size + (framing->is_rtu ? RTU_CRC_SIZE : 0));
    require(memcmp(frame->bytes + header, transaction->reply.bytes, transaction->reply.size) == 0);
    require(frame->bytes[header - 1] == transaction->unit);
    if (framing->is_rtu)
        require(rtu_crc(frame->bytes, frame->size) == 0);
    else
        require(be16_read(frame->bytes + 2) == 0);
    if (framing->checks_transaction)
        require(be16_read(frame->bytes) == be16_read(transaction->sent.bytes));
    if (framing->has_echo)
        require(conversation->heard.length >= transaction->sent.size + frame->size);
}

/* A poll reads the cells with no check of its own, and a write is then taken as done. */
static void require_exact_reply(const struct pdu *asked, const struct pdu *reply)
{
    struct request request;

    require(!request_parse(&request, asked->bytes, asked->size).kind);
    if (request.read.count > 0) {
        size_t size = packed_size(request.function->table, request.read.count);

        require(reply->size == 2 + size && reply->bytes[1] == size);
    } else {
        require(reply->size ==
                (request.function->layout == LAYOUT_WRITE_MULTIPLE ? 5 : asked->size));
        require(memcmp(reply->bytes, asked->bytes, reply->size) == 0);
    }
}

static void check_if_closed(struct conversation *conversation)
{
    const struct transaction *transaction = &conversation->transaction;
    const struct pdu *reply = &transaction->reply;
    uint8_t function = transaction->request.bytes[0];

    if (!conversation->is_waiting || conversation->master.open)
        return;
    conversation->is_waiting = false;
    require(!transaction->failure.kind == !failure_explain(transaction->failure).text[0]);
    require(failure_leaves_doubt(transaction->failure) == (reply->size == 0));
    if (reply->size == 0)
        return;

    require_own_frame(conversation);
    if (transaction->failure.kind) {
        require(reply->size == 2 && reply->bytes[0] == (function | EXCEPTION_FLAG));
        require(reply->bytes[1] != 0 && reply->bytes[1] == failure_exception(transaction->failure));
        return;
    }
    require(reply->bytes[0] == function && !(function & EXCEPTION_FLAG));
    if (transaction->needs_exact_reply)
        require_exact_reply(&transaction->request, reply);
}

static void give_up(struct conversation *conversation)
{
    master_note_silence(&conversation->master);
    if (conversation->master.open)
        master_time_out(&conversation->master);
    check_if_closed(conversation);
}

static void ask(struct conversation *conversation, const struct step *step)
{
    struct master *master = &conversation->master;
    struct transaction *transaction = &conversation->transaction;

    give_up(conversation);
    if (master->is_out_of_step || master->framing.is_rtu)
        buffer_clear(&conversation->heard);
    if (master->is_out_of_step)
        *master = (struct master){ .framing = master->framing };

    *transaction =
        (struct transaction){ .unit = step->bytes[0],
                              .needs_exact_reply = step->flags & STEP_NEEDS_EXACT_REPLY };
    pdu_set(&transaction->request, step->bytes + 1, step->size - 1);
    conversation->last_id = master->transaction_id;
    conversation->is_waiting = true;
    master_start(master, transaction);
}

static void hear(struct conversation *conversation, const uint8_t *bytes, size_t size,
                 uint8_t flags)
{
    size_t piece_size = piece_sizes[(flags & STEP_PIECES) >> 4];

    for (size_t at = 0; at < size; at += piece_size) {
        size_t n_bytes = MIN(piece_size, size - at);

        buffer_append(&conversation->heard, bytes + at, n_bytes);
        master_receive(&conversation->master, bytes + at, n_bytes);
        check_if_closed(conversation);
    }
}

static bool has_pdu(const struct step *step)
{
    return step->size > 1 && step->size <= 1 + PDU_SIZE_MAX;
}

static size_t make_frame(uint8_t *bytes, const struct conversation *conversation,
                         const struct step *step)
{
    const struct master *master = &conversation->master;
    struct frame header = { .unit = step->bytes[0],
                            .transaction = step->flags & STEP_LATE ? conversation->last_id
                                                                   : master->transaction_id };
    size_t size = step->size - 1;

    memcpy(bytes + (master->framing.is_rtu ? RTU_HEADER_SIZE : MBAP_HEADER_SIZE), step->bytes + 1,
           size);
    return master->framing.is_rtu ? rtu_finish_reply(bytes, &header, size)
                                  : mbap_finish_reply(bytes, &header, size);
}

static void answer(struct conversation *conversation, const struct step *step)
{
    const struct wire_bytes *sent = &conversation->transaction.sent;
    uint8_t frame[MBAP_FRAME_SIZE_MAX];

    if (step->flags & STEP_ECHO_FIRST)
        hear(conversation, sent->bytes, sent->size, step->flags);
    if (step->flags & STEP_FRAME && has_pdu(step))
        hear(conversation, frame, make_frame(frame, conversation, step), step->flags);
    else
        hear(conversation, step->bytes, step->size, step->flags);
    if (step->flags & STEP_THEN_SILENCE)
        master_note_silence(&conversation->master);
    check_if_closed(conversation);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;

    bool is_rtu = data[0] & FRAMING_RTU;
    bool is_other_way = data[0] & FRAMING_OTHER_WAY;
    struct conversation conversation = {
        .master.framing = { .is_rtu = is_rtu,
                            .has_echo = is_rtu && is_other_way,
                            .checks_transaction = !is_rtu && !is_other_way },
    };

    data++;
    size--;
    for (struct step step; take_step(&step, &data, &size);) {
        if (!(step.flags & STEP_REQUEST))
            answer(&conversation, &step);
        else if (has_pdu(&step))
            ask(&conversation, &step);
    }
    give_up(&conversation);
    buffer_clear(&conversation.heard);
    return 0;
}
