#include "net/rtu_scanner.h"

#include <sys/param.h>

#include "net/log_events.h"
#include "protocol/wrong_protocol.h"

/* A line's driver makes a stray byte or two as it switches, which is no damaged message. */
static void report(const struct rtu_scanner *scanner, const uint8_t *bytes, size_t size)
{
    struct client *client = scanner->client;
    struct log_limiter *log_limiter = scanner->dispatcher->log_limiter;

    size = MIN(size, RTU_FRAME_SIZE_MAX);
    dispatcher_trace(scanner->dispatcher, client, EXCHANGE_STRAY, bytes, size, scanner->now);
    if (size < RTU_FRAME_SIZE_MIN)
        return;

    client_diagnostics(client, scanner->dispatcher)->bus.errors++;
    scanner->dispatcher->totals.crc_errors++;
    if (!log_limiter_skip(log_limiter, &log_event_bad_crc))
        log_limiter_log(
            log_limiter, &log_event_bad_crc, &client->address, "%s; %s",
            rtu_explain(bytes, size).text,
            wrong_protocol_explain_for_rtu(bytes, size, transport_is_serial(client->transport)));
}

/* The end of a damaged frame may look like the start of another. It is kept, and counted once. */
static void skip_noise(struct rtu_scanner *scanner, size_t offset, size_t size)
{
    size_t *reported = &scanner->client->n_reported;
    const uint8_t *bytes = scanner->input + offset;
    size_t left = scanner->size - offset;
    bool is_stray = rtu_count_strays(bytes, size) == size;

    if (!is_stray)
        scanner->noise_size += size;
    if (size > *reported) {
        bool runs_to_end =
            !is_stray &&
            rtu_next(bytes + size, left - size, scanner->ours, scanner->wait_policy).kind ==
                RTU_INCOMPLETE;
        size_t end = runs_to_end ? left : size;

        report(scanner, bytes + *reported, end - *reported);
        *reported = end;
    }
    *reported -= size;
}

/* What came after bytes that were counted as noise is more likely a new frame than their rest. */
static struct rtu_piece next_piece(const struct rtu_scanner *scanner, const uint8_t *bytes,
                                   size_t size)
{
    size_t old = scanner->client->n_reported;
    struct rtu_piece piece = rtu_next(bytes, size, scanner->ours, scanner->wait_policy);

    if (rtu_is_frame(piece) || old == 0 || old >= size)
        return piece;

    bool starts_anew =
        rtu_has_frame_size(bytes + old, size - old) ||
        rtu_is_frame(rtu_next(bytes + old, size - old, scanner->ours, scanner->wait_policy));
    bool ends_sooner = piece.kind == RTU_NOISE && piece.size < old;
    return starts_anew && !ends_sooner ? (struct rtu_piece){ RTU_NOISE, old } : piece;
}

bool rtu_scanner_next(struct rtu_scanner *scanner, size_t *offset, struct frame *frame)
{
    struct rtu_piece piece;

    for (scanner->noise_size = 0;; *offset += piece.size) {
        const uint8_t *bytes = scanner->input + *offset;

        piece = next_piece(scanner, bytes, scanner->size - *offset);
        if (piece.kind == RTU_INCOMPLETE)
            return false;
        if (piece.kind == RTU_NOISE) {
            skip_noise(scanner, *offset, piece.size);
            continue;
        }

        scanner->client->n_reported = 0;
        *frame = rtu_frame(bytes, piece.size);
        if (piece.kind == RTU_REQUEST)
            return true;
        dispatch_overheard(scanner->dispatcher, scanner->client, frame, scanner->now);
        scanner->noise_size = 0;
    }
}

void rtu_scanner_give_up(struct rtu_scanner *scanner)
{
    size_t reported = scanner->client->n_reported;

    if (scanner->size > reported)
        report(scanner, scanner->input + reported, scanner->size - reported);
    scanner->client->n_reported = scanner->client->n_held = 0;
}
