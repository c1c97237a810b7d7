#include "protocol/master.h"

#include <sys/param.h>

#include "protocol/extent.h"
#include "protocol/request.h"
#include "protocol/rtu.h"
#include "util/bytes.h"

enum {
    MBAP_LENGTH_END = MBAP_HEADER_SIZE - 1,
    MBAP_EXCEPTION_SIZE = MBAP_HEADER_SIZE + 2,
};

static void consume(struct master *master, size_t size)
{
    master->input_size -= size;
    memmove(master->input, master->input + size, master->input_size);
}

static void record(struct wire_bytes *wire, const uint8_t *bytes, size_t size)
{
    wire->size = MIN(size, sizeof(wire->bytes));
    memcpy(wire->bytes, bytes, wire->size);
}

/* Notes what came in place of the reply, for if nothing better follows. */
static void suspect(struct master *master, struct failure failure, const uint8_t *bytes,
                    size_t size)
{
    if (master->open) {
        master->open->failure = failure;
        record(&master->open->received, bytes, size);
    }
}

static void fail(struct master *master, enum failure_kind kind)
{
    suspect(master, (struct failure){ .kind = kind }, master->input, master->input_size);
    master->open = NULL;
}

static void take_reply(struct master *master, const struct frame *frame)
{
    struct transaction *transaction = TAKE(master->open);

    record(&transaction->received, frame->bytes, frame->size);
    pdu_set(&transaction->reply, frame->pdu, frame->pdu_size);
    transaction->failure = frame->pdu[0] & EXCEPTION_FLAG && frame->pdu_size == 2
                               ? (struct failure){ FAILURE_EXCEPTION, frame->pdu[1] }
                               : (struct failure){ 0 };
}

/* A transaction id vouches for any reply. Without one, the reply's own shape must. */
static bool is_good_enough(const struct master *master, const struct frame *frame)
{
    bool has_id = !master->framing.is_rtu && master->framing.checks_transaction;
    enum reply_fit least = master->open->needs_exact_reply ? REPLY_EXACT
                           : has_id                        ? REPLY_UNUSUAL
                                                           : REPLY_LIKELY;

    return reply_fit(&master->open->request, frame->pdu, frame->pdu_size) >= least;
}

static uint16_t swapped(uint16_t id)
{
    return (uint16_t)(id << 8 | id >> 8);
}

/* Some devices give an exception a length of 2 or 4, with or without a byte to make that true. */
static enum mbap_status find_mbap_frame(const uint8_t *bytes, size_t size, struct frame *frame)
{
    enum mbap_status status = mbap_parse(bytes, size, frame);

    if (size < MBAP_FRAME_SIZE_MIN || !(bytes[MBAP_HEADER_SIZE] & EXCEPTION_FLAG) ||
        (frame->length != 2 && frame->length != 4) || be16_read(bytes + 2) != 0)
        return status;
    if (size < MBAP_EXCEPTION_SIZE)
        return frame->length == 2 ? MBAP_BAD_LENGTH : MBAP_INCOMPLETE;

    *frame = (struct frame){ .bytes = bytes,
                             .size = MBAP_EXCEPTION_SIZE,
                             .pdu = bytes + MBAP_HEADER_SIZE,
                             .pdu_size = 2,
                             .unit = bytes[MBAP_HEADER_SIZE - 1],
                             .transaction = be16_read(bytes),
                             .length = frame->length };
    return MBAP_COMPLETE;
}

static void drop_mbap_frame(struct master *master, const struct frame *frame)
{
    bool is_mangled =
        frame->transaction == 0 || frame->transaction == swapped(master->transaction_id);

    if (is_mangled || master->n_owed == 0)
        suspect(master, (struct failure){ .kind = FAILURE_TRANSACTION_ID }, frame->bytes,
                frame->size);
    if (master->n_owed > 0)
        master->n_owed--;
    else if (is_mangled)
        master->open = NULL;
}

static void handle_mbap_frame(struct master *master, const struct frame *frame)
{
    if (!master->open ||
        (master->framing.checks_transaction && frame->transaction != master->transaction_id)) {
        drop_mbap_frame(master, frame);
    } else if (frame->unit != master->open->unit) {
        suspect(master, (struct failure){ FAILURE_OTHER_UNIT, frame->unit }, frame->bytes,
                frame->size);
    } else if (is_good_enough(master, frame)) {
        take_reply(master, frame);
    } else {
        fail(master, FAILURE_MISMATCH);
        master->is_out_of_step = !master->framing.checks_transaction;
    }
}

/* No header has a length that ends in 0, but one that a byte of padding has shifted seems to. */
static void skip_padding(struct master *master)
{
    if (!master->may_have_padding || master->input_size < MBAP_LENGTH_END)
        return;
    master->may_have_padding = false;
    if (master->input[MBAP_LENGTH_END - 1] == 0)
        consume(master, 1);
}

static void scan_mbap(struct master *master)
{
    struct frame frame = { 0 };
    enum mbap_status status;

    skip_padding(master);
    while ((status = find_mbap_frame(master->input, master->input_size, &frame)) == MBAP_COMPLETE) {
        handle_mbap_frame(master, &frame);
        consume(master, frame.size);
        master->may_have_padding = MBAP_LENGTH_END + (size_t)frame.length > frame.size;
        skip_padding(master);
    }
    if (status != MBAP_INCOMPLETE) {
        fail(master, FAILURE_HEADER);
        master->is_out_of_step = true;
        master->input_size = 0;
    }
}

/*
 * The size that the frame at `bytes` has if it is the reply. It is 0 if only silence can tell, and
 * may be a lower bound if it is above `size`. size >= 2.
 */
static size_t rtu_reply_size(const struct transaction *transaction, const uint8_t *bytes,
                             size_t size)
{
    struct request request;

    if (!(bytes[1] & EXCEPTION_FLAG)) {
        if (request_parse(&request, transaction->request.bytes, transaction->request.size).kind)
            return 0;
        if (layout_echoes(request.function->layout))
            return transaction->sent.size;
    }
    return RTU_OVERHEAD + reply_extent(bytes + RTU_HEADER_SIZE, size - RTU_HEADER_SIZE);
}

static bool is_whole_rtu_frame(const uint8_t *bytes, size_t size, size_t available)
{
    return size >= RTU_FRAME_SIZE_MIN && size <= MIN(available, RTU_FRAME_SIZE_MAX) &&
           rtu_crc(bytes, size) == 0;
}

static bool starts_with_request(const struct transaction *transaction, const uint8_t *bytes,
                                size_t size)
{
    return size >= transaction->sent.size &&
           memcmp(bytes, transaction->sent.bytes, transaction->sent.size) == 0;
}

/* Returns how many bytes to pass over: a frame that is not the reply, or one byte of noise. */
static size_t skip_foreign_rtu(struct master *master, const uint8_t *bytes, size_t size)
{
    size_t extent = reply_extent(bytes + RTU_HEADER_SIZE, size - RTU_HEADER_SIZE);
    size_t frame_size = extent > 0 ? RTU_OVERHEAD + extent : master->open->sent.size;

    if (!is_whole_rtu_frame(bytes, frame_size, size))
        return 1;
    suspect(master,
            bytes[0] == master->open->unit ? (struct failure){ .kind = FAILURE_MISMATCH }
                                           : (struct failure){ FAILURE_OTHER_UNIT, bytes[0] },
            bytes, frame_size);
    return frame_size;
}

/*
 * Looks at bytes that start with the right unit and function. Returns how many to pass over, or 0
 * if the transaction is closed or must wait for more.
 */
static size_t try_rtu_reply(struct master *master, const uint8_t *bytes, size_t size,
                            bool is_silent)
{
    size_t expected = rtu_reply_size(master->open, bytes, size);
    size_t frame_size = expected > 0 ? expected : is_silent ? size : 0;
    bool may_grow = frame_size == 0 || (frame_size > size && frame_size <= RTU_FRAME_SIZE_MAX);
    bool is_request = starts_with_request(master->open, bytes, size);

    /* The reply to a single write is the same as its echo, which must not pass for it. */
    if (is_whole_rtu_frame(bytes, frame_size, size) && !(is_request && master->has_heard_echo)) {
        struct frame frame = rtu_frame(bytes, frame_size);

        if (!is_good_enough(master, &frame)) {
            suspect(master, (struct failure){ .kind = FAILURE_MISMATCH }, bytes, frame_size);
            return frame_size;
        }
        take_reply(master, &frame);
        return 0;
    }
    /* A reply, too, can start with the bytes of its request. */
    if (is_request && !master->framing.has_echo && (is_silent || !may_grow)) {
        master->has_heard_echo = true;
        fail(master, FAILURE_ECHO);
        return 0;
    }
    if (may_grow)
        return 0;
    suspect(master, (struct failure){ .kind = expected > 0 ? FAILURE_CRC : FAILURE_UNFINISHED },
            bytes, size);
    return 1;
}

static void skip_echo(struct master *master)
{
    const struct wire_bytes *sent = &master->open->sent;
    const uint8_t *echo = memmem(master->input, master->input_size, sent->bytes, sent->size);

    if (echo) {
        master->awaits_echo = false;
        consume(master, (size_t)(echo - master->input) + sent->size);
    }
}

static void scan_rtu(struct master *master, bool is_silent)
{
    if (master->open && master->awaits_echo)
        skip_echo(master);

    for (size_t offset = 0, step = 1;
         master->open && !master->awaits_echo && step > 0 && offset + 2 <= master->input_size;
         offset += step) {
        const uint8_t *bytes = master->input + offset;
        size_t size = master->input_size - offset;
        uint8_t function = master->open->request.bytes[0];

        step = bytes[0] == master->open->unit &&
                       (bytes[1] == function || bytes[1] == (function | EXCEPTION_FLAG))
                   ? try_rtu_reply(master, bytes, size, is_silent)
                   : skip_foreign_rtu(master, bytes, size);
    }
    if (!master->open)
        master->input_size = 0;
}

void master_start(struct master *master, struct transaction *transaction)
{
    const struct pdu *request = &transaction->request;
    uint8_t *frame = transaction->sent.bytes;

    /* An id that reads the same both ways round would hide a device that swaps them. */
    do
        master->transaction_id++;
    while (master->transaction_id == swapped(master->transaction_id));

    struct frame header = { .unit = transaction->unit, .transaction = master->transaction_id };
    memcpy(frame + (master->framing.is_rtu ? RTU_HEADER_SIZE : MBAP_HEADER_SIZE), request->bytes,
           request->size);
    transaction->sent.size = master->framing.is_rtu
                                 ? rtu_finish_reply(frame, &header, request->size)
                                 : mbap_finish_reply(frame, &header, request->size);
    transaction->received.size = transaction->reply.size = 0;
    transaction->failure = (struct failure){ .kind = FAILURE_TIMEOUT };

    master->open = transaction;
    master->awaits_echo = master->framing.has_echo;
    if (master->n_owed == 0)
        master->input_size = 0;
}

void master_receive(struct master *master, const uint8_t *bytes, size_t size)
{
    /* Only RTU noise gets this long, and what is kept is longer than a frame. */
    if (master->input_size + size > MASTER_INPUT_SIZE)
        consume(master, master->input_size + size - MASTER_INPUT_SIZE);
    memcpy(master->input + master->input_size, bytes, size);
    master->input_size += size;

    if (master->framing.is_rtu)
        scan_rtu(master, false);
    else if (master->is_out_of_step)
        master->input_size = 0;
    else
        scan_mbap(master);
}

void master_note_silence(struct master *master)
{
    if (master->framing.is_rtu)
        scan_rtu(master, true);
    if (master->open && master->open->failure.kind == FAILURE_CRC)
        master->open = NULL;
}

void master_time_out(struct master *master)
{
    bool is_unexplained = master->open->failure.kind == FAILURE_TIMEOUT;
    size_t n_strays =
        master->framing.is_rtu ? rtu_count_strays(master->input, master->input_size) : 0;

    if (is_unexplained && master->input_size > n_strays)
        fail(master, master->awaits_echo ? FAILURE_NO_ECHO : FAILURE_UNFINISHED);
    master->open = NULL;
    if (!master->framing.is_rtu) {
        master->n_owed++;
        master->is_out_of_step |= master->input_size > 0 || !master->framing.checks_transaction;
    }
}
