#include "net/sifter.h"

#include <sys/param.h>

#include "protocol/foreign.h"

/* A line's driver makes a stray byte or two as it switches, which is no damaged message. */
static void report(const struct sifter *sifter, const uint8_t *bytes, size_t size)
{
    struct client *client = sifter->client;
    struct incidents *incidents = sifter->desk->incidents;

    size = MIN(size, RTU_FRAME_SIZE_MAX);
    client_trace(client, sifter->desk, EXCHANGE_STRAY, bytes, size, sifter->now);
    if (size < RTU_FRAME_SIZE_MIN)
        return;

    client_diagnostics(client, sifter->desk)->bus.errors++;
    sifter->desk->totals.crc_errors++;
    if (!incidents_skip(incidents, INCIDENT_BAD_CRC))
        incidents_log(incidents, INCIDENT_BAD_CRC, &client->address, "%s; %s",
                      rtu_explain(bytes, size).text,
                      foreign_explain_for_rtu(bytes, size, client->transport == TRANSPORT_RTU));
}

/* The end of a damaged frame may look like the start of another. It is kept, and counted once. */
static void skip_noise(struct sifter *sifter, size_t offset, size_t size)
{
    size_t *reported = &sifter->client->n_reported;
    const uint8_t *bytes = sifter->input + offset;
    size_t left = sifter->size - offset;
    bool is_stray = rtu_count_strays(bytes, size) == size;

    if (!is_stray)
        sifter->noise_size += size;
    if (size > *reported) {
        bool runs_to_end =
            !is_stray && rtu_next(bytes + size, left - size, sifter->ours, sifter->patience).kind ==
                             RTU_INCOMPLETE;
        size_t end = runs_to_end ? left : size;

        report(sifter, bytes + *reported, end - *reported);
        *reported = end;
    }
    *reported -= size;
}

/* What came after bytes that were counted as noise is more likely a new frame than their rest. */
static struct rtu_piece next_piece(const struct sifter *sifter, const uint8_t *bytes, size_t size)
{
    size_t old = sifter->client->n_reported;
    struct rtu_piece piece = rtu_next(bytes, size, sifter->ours, sifter->patience);

    if (rtu_is_frame(piece) || old == 0 || old >= size)
        return piece;

    bool starts_anew =
        rtu_has_frame_size(bytes + old, size - old) ||
        rtu_is_frame(rtu_next(bytes + old, size - old, sifter->ours, sifter->patience));
    bool ends_sooner = piece.kind == RTU_NOISE && piece.size < old;
    return starts_anew && !ends_sooner ? (struct rtu_piece){ RTU_NOISE, old } : piece;
}

bool sifter_next(struct sifter *sifter, size_t *offset, struct frame *frame)
{
    struct rtu_piece piece;

    for (sifter->noise_size = 0;; *offset += piece.size) {
        const uint8_t *bytes = sifter->input + *offset;

        piece = next_piece(sifter, bytes, sifter->size - *offset);
        if (piece.kind == RTU_INCOMPLETE)
            return false;
        if (piece.kind == RTU_NOISE) {
            skip_noise(sifter, *offset, piece.size);
            continue;
        }

        sifter->client->n_reported = 0;
        *frame = rtu_frame(bytes, piece.size);
        if (piece.kind == RTU_REQUEST)
            return true;
        client_overhear(sifter->client, sifter->desk, frame, sifter->now);
        sifter->noise_size = 0;
    }
}

void sifter_give_up(struct sifter *sifter)
{
    size_t reported = sifter->client->n_reported;

    if (sifter->size > reported)
        report(sifter, sifter->input + reported, sifter->size - reported);
    sifter->client->n_reported = sifter->client->n_held = 0;
}
