/* The sections are those of the MQTT 5.0 standard. */
#include "sources/mqtt/connection/packet.h"

#include <errno.h>
#include <sys/param.h>

enum {
    VARINT_SIZE_MAX = 4,
    VARINT_MORE = 0x80,
    KEPT_CAPACITY_MAX = 1024 * 1024,
};

/* 2.2.2.2: those that a CONNACK or a DISCONNECT may have. */
enum property {
    PROPERTY_SESSION_EXPIRY = 0x11,
    PROPERTY_CLIENT_ID = 0x12,
    PROPERTY_SERVER_KEEPALIVE = 0x13,
    PROPERTY_AUTH_METHOD = 0x15,
    PROPERTY_AUTH_DATA = 0x16,
    PROPERTY_RESPONSE_INFO = 0x1A,
    PROPERTY_SERVER_REFERENCE = 0x1C,
    PROPERTY_REASON_STRING = 0x1F,
    PROPERTY_RECEIVE_MAXIMUM = 0x21,
    PROPERTY_TOPIC_ALIAS_MAXIMUM = 0x22,
    PROPERTY_MAXIMUM_QOS = 0x24,
    PROPERTY_RETAIN_AVAILABLE = 0x25,
    PROPERTY_USER = 0x26,
    PROPERTY_MAXIMUM_PACKET_SIZE = 0x27,
    PROPERTY_WILDCARDS_AVAILABLE = 0x28,
    PROPERTY_SUBSCRIPTION_IDS_AVAILABLE = 0x29,
    PROPERTY_SHARED_AVAILABLE = 0x2A,
};

/* Reading past its end gives nothing and sticks, so a parser checks once. */
struct bytes {
    const char *at;
    size_t length;
    bool is_short;
};

static struct bytes take_bytes(struct bytes *bytes, size_t count)
{
    bytes->is_short |= count > bytes->length;

    struct bytes taken = { .at = bytes->at, .length = bytes->is_short ? 0 : count };
    bytes->at += taken.length;
    bytes->length -= taken.length;
    return taken;
}

static uint32_t take_integer(struct bytes *bytes, size_t size)
{
    struct bytes taken = take_bytes(bytes, size);
    uint32_t value = 0;

    for (size_t i = 0; i < taken.length; i++)
        value = value << 8 | (uint8_t)taken.at[i];
    return value;
}

/* 1.5.5. One that is too long comes out larger than any packet. */
static uint32_t take_varint(struct bytes *bytes)
{
    uint32_t value = 0;

    for (int i = 0; i < VARINT_SIZE_MAX; i++) {
        uint32_t byte = take_integer(bytes, 1);

        value |= (byte % VARINT_MORE) << 7 * i;
        if (byte < VARINT_MORE)
            return value;
    }
    return UINT32_MAX;
}

static struct bytes take_string(struct bytes *bytes)
{
    return take_bytes(bytes, take_integer(bytes, 2));
}

static void take_property(struct bytes *properties, struct packet *packet)
{
    struct bytes reason;

    switch (take_integer(properties, 1)) {
    case PROPERTY_MAXIMUM_PACKET_SIZE:
        packet->limits.packet_size = take_integer(properties, 4);
        break;
    case PROPERTY_SERVER_KEEPALIVE:
        packet->limits.keepalive = (uint16_t)take_integer(properties, 2);
        break;
    case PROPERTY_RETAIN_AVAILABLE:
        packet->limits.forbids_retain = take_integer(properties, 1) == 0;
        break;
    case PROPERTY_WILDCARDS_AVAILABLE:
        packet->limits.forbids_wildcards = take_integer(properties, 1) == 0;
        break;
    case PROPERTY_REASON_STRING:
        reason = take_string(properties);
        packet->reason = reason.at;
        packet->reason_length = reason.length;
        break;
    case PROPERTY_MAXIMUM_QOS:
    case PROPERTY_SUBSCRIPTION_IDS_AVAILABLE:
    case PROPERTY_SHARED_AVAILABLE:
        take_bytes(properties, 1);
        break;
    case PROPERTY_RECEIVE_MAXIMUM:
    case PROPERTY_TOPIC_ALIAS_MAXIMUM:
        take_bytes(properties, 2);
        break;
    case PROPERTY_SESSION_EXPIRY:
        take_bytes(properties, 4);
        break;
    case PROPERTY_USER:
        take_string(properties);
        take_string(properties);
        break;
    case PROPERTY_CLIENT_ID:
    case PROPERTY_AUTH_METHOD:
    case PROPERTY_AUTH_DATA:
    case PROPERTY_RESPONSE_INFO:
    case PROPERTY_SERVER_REFERENCE:
        take_string(properties);
        break;
    default:
        properties->is_short = true; /* nothing says how long it is */
    }
}

static void take_properties(struct bytes *body, struct packet *packet)
{
    if (!packet->is_version_5 || body->length == 0)
        return;

    struct bytes properties = take_bytes(body, take_varint(body));
    while (properties.length > 0 && !properties.is_short)
        take_property(&properties, packet);
    body->is_short |= properties.is_short;
}

static bool parse_control(struct bytes body, struct packet *packet)
{
    switch (packet->type) {
    case PACKET_CONNACK:
        take_bytes(&body, 1);
        packet->code = (uint8_t)take_integer(&body, 1);
        packet->is_version_5 &= body.length > 0;
        take_properties(&body, packet);
        break;
    case PACKET_SUBACK:
        packet->id = (uint16_t)take_integer(&body, 2);
        take_properties(&body, packet);
        packet->code = (uint8_t)take_integer(&body, 1);
        break;
    case PACKET_DISCONNECT:
        packet->code = (uint8_t)take_integer(&body, MIN(body.length, 1));
        take_properties(&body, packet);
        break;
    case PACKET_PUBREL:
    case PACKET_UNSUBACK:
        packet->id = (uint16_t)take_integer(&body, 2);
        break;
    case PACKET_PINGRESP:
        break;
    default:
        return false;
    }
    return !body.is_short;
}

static int read_control(struct bytes *input, size_t size, struct packet *packet)
{
    if (size > CONTROL_SIZE_MAX)
        return -EBADMSG;
    if (size > input->length)
        return -EAGAIN;
    return parse_control(take_bytes(input, size), packet) ? 0 : -EBADMSG;
}

static int copy_texts(struct buffer *texts, struct bytes topic, struct bytes payload,
                      struct packet *packet)
{
    buffer_consume(texts, texts->length);
    buffer_append(texts, topic.at, topic.length);
    buffer_append(texts, "", 1);
    buffer_append(texts, payload.at, payload.length);
    if (texts->failed)
        return -ENOMEM;
    packet->topic = texts->data;
    packet->payload = payload.length == packet->length ? texts->data + topic.length + 1 : NULL;
    return 0;
}

/* 3.3. Its properties are the sender's, and are passed over unread. */
static int read_publish(struct packet_reader *reader, struct bytes *input, size_t size,
                        struct packet *packet)
{
    size_t head_size_max = MIN(size, PACKET_SIZE_MAX);
    struct bytes head = { .at = input->at, .length = MIN(input->length, head_size_max) };
    struct bytes topic = take_string(&head);

    packet->id = (uint16_t)take_integer(&head, packet->qos > 0 ? 2 : 0);
    take_bytes(&head, packet->is_version_5 ? take_varint(&head) : 0);
    if (head.is_short)
        return input->length < head_size_max ? -EAGAIN : -EBADMSG;
    if (packet->qos > 2 || topic.length == 0 || memchr(topic.at, '\0', topic.length))
        return -EBADMSG;

    packet->length = size - take_bytes(input, (size_t)(head.at - input->at)).length;
    reader->n_to_drop = packet->length > reader->payload_size_max ? packet->length : 0;

    struct bytes payload = take_bytes(input, packet->length - reader->n_to_drop);
    return input->is_short ? -EAGAIN : copy_texts(&reader->texts, topic, payload, packet);
}

int packet_reader_next(struct packet_reader *reader, struct packet *packet)
{
    struct bytes input = { .at = buffer_text(&reader->input) + reader->n_read,
                           .length = reader->input.length - reader->n_read };
    size_t n_dropped = take_bytes(&input, MIN(reader->n_to_drop, input.length)).length;

    reader->n_to_drop -= n_dropped;
    reader->n_read += n_dropped;

    uint32_t first = take_integer(&input, 1);
    uint32_t size = take_varint(&input);
    if (input.is_short || size == UINT32_MAX)
        return input.is_short ? -EAGAIN : -EBADMSG;

    *packet = (struct packet){ .type = (enum packet_type)(first >> 4),
                               .is_version_5 = reader->is_version_5,
                               .qos = first >> 1 & 3,
                               .retained = first & 1 };
    int result = packet->type == PACKET_PUBLISH ? read_publish(reader, &input, size, packet)
                                                : read_control(&input, size, packet);
    if (result == 0)
        reader->n_read = reader->input.length - input.length;
    return result;
}

char *packet_reader_reserve(struct packet_reader *reader, size_t size)
{
    buffer_consume(&reader->input, reader->n_read);
    reader->n_read = 0;
    if (reader->input.length == 0 && reader->input.capacity > KEPT_CAPACITY_MAX)
        buffer_clear(&reader->input);
    return buffer_reserve(&reader->input, size);
}

void packet_reader_clear(struct packet_reader *reader)
{
    buffer_clear(&reader->input);
    buffer_clear(&reader->texts);
}

size_t packet_size(size_t remaining_length)
{
    size_t size = 2 + remaining_length;

    for (; remaining_length >= VARINT_MORE; remaining_length /= VARINT_MORE)
        size++;
    return size;
}
