/* What a broker sends. However the bytes are cut up, the packets must be the same. */
#include <errno.h>
#include <sys/param.h>

#include "sources/mqtt/connection/packet.h"
#include "support.h"

enum {
    SMALL_PAYLOAD_SIZE = 16
};

static void describe(struct buffer *out, const struct packet *packet)
{
    buffer_format(out, "%d %d %d %u %zu:", packet->type, packet->id, packet->code,
                  packet->limits.packet_size, packet->length);
    if (packet->reason)
        buffer_append(out, packet->reason, packet->reason_length);
    if (packet->type != PACKET_PUBLISH)
        return;

    require(!packet->payload == (packet->length > SMALL_PAYLOAD_SIZE));
    buffer_append_text(out, packet->topic);
    if (packet->payload) {
        require(packet->payload[packet->length] == '\0');
        buffer_append(out, packet->payload, packet->length);
    }
}

static struct buffer read_in_pieces(bool is_version_5, const uint8_t *data, size_t size,
                                    size_t piece_size)
{
    CLEANUP(packet_reader_clear)
    struct packet_reader reader = {
        .is_version_5 = is_version_5,
        .payload_size_max = SMALL_PAYLOAD_SIZE,
    };
    struct buffer out = { 0 };
    struct packet packet;
    int result = -EAGAIN;

    for (size_t at = 0; at < size && result == -EAGAIN; at += piece_size) {
        size_t count = MIN(piece_size, size - at);

        memcpy(packet_reader_reserve(&reader, count), data + at, count);
        buffer_commit(&reader.input, count);
        while ((result = packet_reader_next(&reader, &packet)) == 0)
            describe(&out, &packet);
    }
    buffer_format(&out, "%d", result);
    return out;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 2)
        return 0;

    bool is_version_5 = data[0] & 1;
    CLEANUP(buffer_clear)
    struct buffer whole = read_in_pieces(is_version_5, data + 1, size - 1, size);
    CLEANUP(buffer_clear)
    struct buffer cut = read_in_pieces(is_version_5, data + 1, size - 1, 1 + data[0] / 2U);

    require(whole.length == cut.length && memcmp(whole.data, cut.data, cut.length) == 0);
    return 0;
}
