#include "protocol/rtu.h"

#include <sys/param.h>

#include "protocol/extent.h"
#include "protocol/function.h"
#include "util/bytes.h"

enum {
    CRC_START = 0xFFFF,
    CRC_ODD_PARITY = 0xC001,
    SHORT_FRAME_SIZE = 10, /* up to here a frame's size is fixed, and its header proves nothing */
};

/* What may start at some byte. The order is that of rising confidence. */
enum guess {
    GUESS_NOTHING,
    GUESS_ANYTHING, /* too little has come to say */
    GUESS_REPLY,    /* an unfinished one, or a loopback, which is the same either way */
    GUESS_REQUEST,
    GUESS_WHOLE,
};

struct candidate {
    enum guess guess;
    struct rtu_piece piece; /* if it is whole */
    size_t damaged_size;    /* of a long request with a valid header and a bad CRC */
};

/* Eight steps of the polynomial A001 at once, as noise is tried for a frame at every byte. */
static uint16_t crc_add(uint16_t crc, uint8_t byte)
{
    unsigned low = (crc ^ byte) & 0xFFU;

    return (uint16_t)(crc >> 8 ^ low << 6 ^ low << 7 ^
                      (unsigned)__builtin_parity(low) * CRC_ODD_PARITY);
}

uint16_t rtu_crc(const uint8_t *bytes, size_t size)
{
    uint16_t crc = CRC_START;

    for (size_t i = 0; i < size; i++)
        crc = crc_add(crc, bytes[i]);
    return crc;
}

static bool has_valid_crc(const uint8_t *bytes, size_t size)
{
    return size >= RTU_FRAME_SIZE_MIN && size <= RTU_FRAME_SIZE_MAX && rtu_crc(bytes, size) == 0;
}

static struct candidate whole(enum rtu_kind kind, size_t size)
{
    return (struct candidate){ .guess = GUESS_WHOLE, .piece = { kind, size } };
}

/* For a function that implies no size: the end, or else the first place, where the CRC fits. */
static struct candidate classify_open_ended(const uint8_t *bytes, size_t size, size_t least,
                                            size_t step)
{
    uint16_t crc = CRC_START;

    if (size >= least && (size - least) % step == 0 && has_valid_crc(bytes, size))
        return whole(RTU_REQUEST, size);
    for (size_t end = 1; end <= MIN(size, RTU_FRAME_SIZE_MAX); end++) {
        crc = crc_add(crc, bytes[end - 1]);
        if (crc == 0 && end >= least && (end - least) % step == 0)
            return whole(RTU_REQUEST, end);
    }
    if (size >= RTU_FRAME_SIZE_MAX)
        return (struct candidate){ 0 };
    return (struct candidate){ .guess = GUESS_ANYTHING };
}

static struct candidate classify_loopback(const uint8_t *bytes, size_t size, size_t least)
{
    struct candidate candidate = classify_open_ended(bytes, size, least, REGISTER_SIZE);

    if (candidate.guess == GUESS_ANYTHING && size > SHORT_FRAME_SIZE)
        candidate.guess = GUESS_REPLY;
    return candidate;
}

static struct candidate classify_request(const uint8_t *bytes, size_t size, bool is_in_step)
{
    struct extent extent = request_extent(bytes + RTU_HEADER_SIZE, size - RTU_HEADER_SIZE);
    size_t needed = extent.size + RTU_OVERHEAD;
    bool is_long = extent.kind == EXTENT_EXACT && needed > SHORT_FRAME_SIZE;

    if (extent.kind == EXTENT_OPEN && extent.size > 1)
        return classify_loopback(bytes, size, needed);

    /* Amid noise, trying every length would soon find a CRC by chance. */
    if (extent.kind == EXTENT_OPEN)
        return is_in_step ? classify_open_ended(bytes, size, needed, 1) : (struct candidate){ 0 };
    if (extent.kind == EXTENT_NONE)
        return (struct candidate){ 0 };
    if (size < needed)
        return (struct candidate){ .guess = is_long ? GUESS_REQUEST : GUESS_ANYTHING };
    return has_valid_crc(bytes, needed)
               ? whole(RTU_REQUEST, needed)
               : (struct candidate){ .damaged_size = is_long ? needed : 0 };
}

static struct candidate classify_reply(const uint8_t *bytes, size_t size)
{
    size_t needed = reply_extent(bytes + RTU_HEADER_SIZE, size - RTU_HEADER_SIZE) + RTU_OVERHEAD;
    bool is_from_device = bytes[0] != UNIT_BROADCAST && bytes[0] <= LAST_SERIAL_UNIT;
    bool is_likely = is_from_device && needed > SHORT_FRAME_SIZE;

    if (needed < RTU_FRAME_SIZE_MIN || needed > RTU_FRAME_SIZE_MAX)
        return (struct candidate){ 0 };
    if (size < needed)
        return (struct candidate){ .guess = is_likely ? GUESS_REPLY : GUESS_ANYTHING };
    return has_valid_crc(bytes, needed) ? whole(RTU_REPLY, needed) : (struct candidate){ 0 };
}

/*
 * One frame in 256 has a CRC that ends in zero, and so is valid without its last byte too. Where
 * that makes a request of ours look like a reply, it must be given the time to finish.
 */
static struct candidate classify(const uint8_t *bytes, size_t size, const struct bitset *ours,
                                 bool is_in_step)
{
    if (size <= RTU_HEADER_SIZE)
        return (struct candidate){ .guess = GUESS_ANYTHING };

    struct candidate request = classify_request(bytes, size, is_in_step);
    struct candidate reply = classify_reply(bytes, size);
    bool is_exception = bytes[1] & EXCEPTION_FLAG;

    if (reply.guess == GUESS_WHOLE &&
        (is_exception || (!bitset_has(ours, bytes[0]) &&
                          (request.guess != GUESS_WHOLE || reply.piece.size < request.piece.size))))
        return reply;
    if (reply.guess == GUESS_WHOLE)
        return request.guess == GUESS_NOTHING ? reply : request;
    return reply.guess > request.guess ? reply : request;
}

static bool is_worth_waiting(enum guess guess, enum rtu_wait_policy wait_policy)
{
    return (guess == GUESS_REQUEST && wait_policy >= RTU_WAIT_FOR_REQUESTS) ||
           (guess == GUESS_REPLY && wait_policy == RTU_WAIT_FOR_REPLIES);
}

size_t rtu_count_strays(const uint8_t *bytes, size_t size)
{
    size_t count = 0;

    while (count < MIN(size, RTU_STRAYS_MAX) && (bytes[count] == 0x00 || bytes[count] == 0xFF))
        count++;
    return count;
}

/* Where a frame is due. But a stray byte and a unit id must not pass for an unknown function. */
static struct candidate classify_in_step(const uint8_t *bytes, size_t size,
                                         const struct bitset *ours)
{
    size_t n_strays = rtu_count_strays(bytes, size);
    bool frame_follows =
        n_strays > 0 &&
        classify(bytes + n_strays, size - n_strays, ours, false).guess == GUESS_WHOLE;

    return classify(bytes, size, ours, !frame_follows);
}

/* Skips to the next whole frame, or else to the first byte that may start one. */
static struct rtu_piece resynchronize(const uint8_t *bytes, size_t size, const struct bitset *ours,
                                      enum rtu_wait_policy wait_policy, enum guess first)
{
    size_t first_possible = first != GUESS_NOTHING ? 0 : size;
    size_t n_strays = rtu_count_strays(bytes, size);

    for (size_t offset = 1; offset < size; offset++) {
        bool is_in_step = offset <= n_strays;
        enum guess guess = is_in_step ? classify_in_step(bytes + offset, size - offset, ours).guess
                                      : classify(bytes + offset, size - offset, ours, false).guess;

        if (guess == GUESS_WHOLE)
            return (struct rtu_piece){ RTU_NOISE, offset };
        if (guess != GUESS_NOTHING)
            first_possible = MIN(first_possible, offset);
        if ((is_in_step || guess == GUESS_REQUEST) && is_worth_waiting(guess, wait_policy))
            break;
    }
    return (struct rtu_piece){ first_possible > 0 ? RTU_NOISE : RTU_INCOMPLETE, first_possible };
}

struct rtu_piece rtu_next(const uint8_t *bytes, size_t size, const struct bitset *ours,
                          enum rtu_wait_policy wait_policy)
{
    struct candidate head = classify_in_step(bytes, size, ours);
    size_t damaged = head.damaged_size;

    if (head.guess == GUESS_WHOLE)
        return head.piece;
    if (is_worth_waiting(head.guess, wait_policy))
        return (struct rtu_piece){ RTU_INCOMPLETE };

    /* A request of the wrong length for its function must get an exception. */
    if ((head.guess == GUESS_NOTHING || wait_policy == RTU_WAIT_FOR_NONE) &&
        has_valid_crc(bytes, size))
        return (struct rtu_piece){ classify_reply(bytes, size).guess == GUESS_WHOLE ? RTU_REPLY
                                                                                    : RTU_REQUEST,
                                   size };

    /* A request that ends where the CRC should be is no data: the frame before it was cut short. */
    size_t last = damaged == size ? rtu_find_last_request(bytes, size, ours) : 0;
    if (last > 0)
        return (struct rtu_piece){ .kind = RTU_NOISE, .size = last };

    /* Its data is not searched for frames. */
    if (damaged > 0 &&
        (damaged == size ||
         classify(bytes + damaged, size - damaged, ours, false).guess == GUESS_WHOLE))
        return (struct rtu_piece){ RTU_NOISE, damaged };
    return resynchronize(bytes, size, ours, wait_policy, head.guess);
}

size_t rtu_find_last_request(const uint8_t *bytes, size_t size, const struct bitset *ours)
{
    for (size_t offset = 1; offset + RTU_FRAME_SIZE_MIN <= size; offset++) {
        if (bitset_has(ours, bytes[offset]) &&
            classify_request(bytes + offset, size - offset, false).piece.size == size - offset)
            return offset;
    }
    return 0;
}

bool rtu_has_frame_size(const uint8_t *bytes, size_t size)
{
    if (size < RTU_FRAME_SIZE_MIN)
        return false;

    struct frame frame = rtu_frame(bytes, size);
    struct extent request = request_extent(frame.pdu, frame.pdu_size);
    return (request.kind != EXTENT_NONE && request.size == frame.pdu_size &&
            function_find(frame.pdu[0])) ||
           reply_extent(frame.pdu, frame.pdu_size) == frame.pdu_size;
}

struct frame rtu_frame(const uint8_t *bytes, size_t size)
{
    return (struct frame){ .bytes = bytes,
                           .size = size,
                           .pdu = bytes + RTU_HEADER_SIZE,
                           .pdu_size = size - RTU_OVERHEAD,
                           .unit = bytes[0] };
}

struct phrase rtu_explain(const uint8_t *bytes, size_t size)
{
    if (!rtu_has_frame_size(bytes, size))
        return phrase_format("%zu byte%s no RTU frame", size, size == 1 ? " is" : "s are");

    uint16_t crc = rtu_crc(bytes, size - RTU_CRC_SIZE);
    bool is_swapped = be16_read(bytes + size - RTU_CRC_SIZE) == crc;
    return phrase_format("the CRC is %02X %02X, where the frame needs %02X %02X%s", bytes[size - 2],
                         bytes[size - 1], crc & 0xFF, crc >> 8,
                         is_swapped ? ": the low byte goes first" : "");
}

size_t rtu_finish_reply(uint8_t *reply, const struct frame *request, size_t pdu_size)
{
    size_t size = RTU_HEADER_SIZE + pdu_size;

    reply[0] = request->unit;

    uint16_t crc = rtu_crc(reply, size);
    reply[size] = (uint8_t)crc;
    reply[size + 1] = (uint8_t)(crc >> 8);
    return size + RTU_CRC_SIZE;
}
