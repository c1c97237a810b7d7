#include "ctl/dissect.h"

#include <sys/param.h>

#include "map/address.h"
#include "protocol/describe.h"
#include "protocol/mbap.h"
#include "protocol/rtu.h"
#include "protocol/wrong_protocol.h"
#include "util/bytes.h"

static struct phrase format_bits(const struct pdu_field *field)
{
    struct phrase phrase = { "" };

    for (uint32_t i = 0; i < (field->cells.count > 0 ? field->cells.count : 8); i++)
        phrase_append(&phrase, "%d ", field->bytes[0] >> i & 1);
    phrase_append(&phrase, "(lowest address first)");
    return phrase;
}

static struct phrase format_meaning(const struct pdu_field *field, unsigned value)
{
    switch (field->style) {
    case STYLE_NUMBER:
        return phrase_format("%u", value);
    case STYLE_HEX:
        return phrase_format("0x%0*X", (int)field->size * 2, value);
    case STYLE_FUNCTION:
        return phrase_format("%s%u (%s)", value & EXCEPTION_FLAG ? "exception to " : "",
                             value % EXCEPTION_FLAG, function_name(value % EXCEPTION_FLAG));
    case STYLE_EXCEPTION:
        return phrase_format("%02X (%s)", value, exception_name((uint8_t)value));
    case STYLE_ADDRESS:
        return phrase_format("%u (Modicon %s)", value,
                             address_format(ADDRESSING_MODICON, field->table, value).text);
    case STYLE_COIL_VALUE:
        return phrase_format("%s", value == COIL_ON    ? "on"
                                   : value == COIL_OFF ? "off"
                                                       : "neither on nor off");
    case STYLE_REGISTER:
        return value > INT16_MAX
                   ? phrase_format("%u (signed %d)", value, (int)value - ADDRESS_SPACE)
                   : phrase_format("%u", value);
    case STYLE_BITS:
        return format_bits(field);
    case STYLE_TEXT:
        return phrase_format("\"%s\"", text_excerpt((const char *)field->bytes, field->size).text);
    case STYLE_BYTES:
        break;
    }
    return phrase_format("%zu byte%s", field->size, plural(field->size));
}

static void add_field(void *fields, const struct pdu_field *field)
{
    struct json_object *object = json_object_new_object();
    struct phrase name = phrase_format("%s", field->name);
    unsigned value = field->size == 2 ? be16_read(field->bytes) : field->bytes[0];

    if (field->cells.count > 0)
        name =
            phrase_format("%s %s", table_short_names[field->table],
                          address_format_range(ADDRESSING_WIRE, field->table, field->cells).text);
    json_set_text(object, "name", name.text);
    json_set_hex(object, "hex", field->bytes, field->size);
    if (field->style != STYLE_TEXT && field->style != STYLE_BYTES)
        json_set_count(object, "value", value);
    json_set_text(object, "meaning", format_meaning(field, value).text);
    json_push(fields, object);
}

static void add_header(struct json_object *fields, const uint8_t *bytes, size_t size)
{
    static const char *const names[] = { "transaction", "protocol", "length", "unit" };

    for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
        size_t end = MIN(2 * i + 2, MBAP_HEADER_SIZE);
        if (end <= size)
            add_field(fields, &(struct pdu_field){ .name = names[i],
                                                   .style = STYLE_NUMBER,
                                                   .bytes = bytes + 2 * i,
                                                   .size = end - 2 * i });
    }
}

static void add_problem(struct json_object *frame, struct phrase problem)
{
    json_push(json_get(frame, "problems"), json_object_new_string(problem.text));
}

static bool is_awaited(const struct conversation *conversation, uint16_t transaction,
                       uint8_t function)
{
    return conversation->waiting && conversation->transaction == transaction &&
           conversation->function == function;
}

/* Tx and Rx depend on who kept the log, so the bytes alone decide. */
static bool is_reply(const struct conversation *conversation, uint16_t transaction,
                     const uint8_t *pdu, size_t size)
{
    struct request request;
    struct pdu_error as_request = request_parse(&request, pdu, size);
    struct pdu_error as_reply = reply_check(pdu, size);
    bool awaited = is_awaited(conversation, transaction, pdu[0]);

    if (pdu[0] & EXCEPTION_FLAG)
        return true;
    if (!as_request.kind != !as_reply.kind)
        return !as_reply.kind;
    if (!as_request.kind || !request.function) /* a client may send every request under one id */
        return awaited && memcmp(pdu, conversation->echo, MIN(size, request.function ? 3 : 1)) == 0;
    if (awaited)
        return true;

    /*
     * The PDU is invalid either way. A read's request has five bytes, and a read's reply has a byte
     * count that is not 0.
     */
    return request.function->layout == LAYOUT_READ && as_request.kind == PDU_ERROR_SIZE &&
           size > 1 && pdu[1] != 0;
}

static void check_range(struct json_object *frame, struct range range)
{
    if (range_end(range) > ADDRESS_SPACE)
        add_problem(frame, phrase_format("the range %u-%u ends past address 65535", range.start,
                                         range_end(range) - 1));
}

static struct pdu_error add_request(struct json_object *frame, struct conversation *conversation,
                                    uint16_t transaction, const uint8_t *pdu, size_t size)
{
    struct request request;
    struct pdu_error error = request_parse(&request, pdu, size);
    bool may_be_reply = !error.kind && !reply_check(pdu, size).kind;

    json_set_text(frame, "kind", may_be_reply ? "request or reply" : "request");
    describe_request(pdu, size, add_field, json_get(frame, "fields"));
    check_range(frame, request.read);
    check_range(frame, request.write);
    *conversation =
        (struct conversation){ .only_rtu = conversation->only_rtu,
                               .waiting = true,
                               .transaction = transaction,
                               .function = pdu[0],
                               .read = error.kind || request.function->layout == LAYOUT_FIFO
                                           ? (struct range){ 0 }
                                           : request.read };
    return error;
}

static struct pdu_error add_reply(struct json_object *frame, struct conversation *conversation,
                                  uint16_t transaction, const uint8_t *pdu, size_t size)
{
    bool awaited = is_awaited(conversation, transaction, pdu[0]);
    struct range asked = awaited ? conversation->read : (struct range){ 0 };
    struct pdu_error error = reply_check(pdu, size);

    json_set_text(frame, "kind", pdu[0] & EXCEPTION_FLAG ? "exception" : "reply");
    describe_reply(pdu, size, asked, add_field, json_get(frame, "fields"));
    conversation->waiting = false;

    size_t expected_size =
        asked.count > 0 ? packed_size(function_find(pdu[0])->table, asked.count) : 0;
    if (!error.kind && expected_size > 0 && pdu[1] != expected_size)
        return (struct pdu_error){ .kind = PDU_ERROR_BYTE_COUNT,
                                   .found = pdu[1],
                                   .expected = (uint16_t)expected_size };
    return error;
}

static void compare_with_request(struct json_object *frame, const struct conversation *conversation,
                                 uint8_t unit, const uint8_t *pdu, size_t size)
{
    const struct function *function = function_find(pdu[0]);

    if (unit != conversation->unit)
        add_problem(frame, phrase_format("it is from unit %u, but the request was for %u", unit,
                                         conversation->unit));
    if (function &&
        (layout_echoes(function->layout) || function->layout == LAYOUT_WRITE_MULTIPLE) &&
        memcmp(pdu, conversation->echo,
               MIN(size, function->layout == LAYOUT_DIAGNOSTICS &&
                                 be16_read(conversation->echo + 1) != DIAGNOSTIC_LOOPBACK
                             ? 3
                             : WRITE_RECEIPT_SIZE)) != 0)
        add_problem(frame, phrase_format("it does not echo the request before it"));
}

static void add_pdu(struct json_object *frame, struct conversation *conversation,
                    const struct frame *found)
{
    uint16_t transaction = found->transaction;
    const uint8_t *pdu = found->pdu;
    size_t pdu_size = found->pdu_size;
    bool replies = is_reply(conversation, transaction, pdu, pdu_size);

    if (replies && is_awaited(conversation, transaction, pdu[0] % EXCEPTION_FLAG))
        compare_with_request(frame, conversation, found->unit, pdu, pdu_size);

    struct pdu_error error =
        (replies ? add_reply : add_request)(frame, conversation, transaction, pdu, pdu_size);
    conversation->unit = found->unit;
    memcpy(conversation->echo, pdu, MIN(pdu_size, WRITE_RECEIPT_SIZE));
    json_set_count(frame, "function", pdu[0] % EXCEPTION_FLAG);
    json_set_text(frame, "function_name", function_name(pdu[0] % EXCEPTION_FLAG));
    if (pdu_error_is_unsupported(error))
        json_set_text(frame, "note",
                      phrase_format("modbusd would answer with exception 01: %s",
                                    pdu_error_explain(error).text)
                          .text);
    else if (error.kind)
        add_problem(frame, pdu_error_explain(error));
}

/* Whether the frame ends where its length says. Bytes after that must be a frame in their turn. */
static bool ends_at_its_length(const uint8_t *bytes, size_t size, const struct frame *frame)
{
    struct frame next;

    return frame->size == size ||
           mbap_parse(bytes + frame->size, size - frame->size, &next) == MBAP_COMPLETE;
}

static struct phrase explain_framing(enum mbap_status status, const struct frame *frame,
                                     size_t size)
{
    if (status == MBAP_BAD_LENGTH || status == MBAP_OTHER_PROTOCOL)
        return mbap_explain(status, frame);
    if (size < MBAP_FRAME_SIZE_MIN)
        return phrase_format("it has %zu byte%s, where a frame has at least %d", size, plural(size),
                             MBAP_FRAME_SIZE_MIN);
    return phrase_format("the length field says %u, but %zu bytes follow it", frame->length,
                         size - (MBAP_HEADER_SIZE - 1));
}

/* The size of the RTU frame at the start, if its CRC is right; else 0. */
static size_t valid_rtu_size(const uint8_t *bytes, size_t size)
{
    if (size >= RTU_FRAME_SIZE_MIN && size <= RTU_FRAME_SIZE_MAX && rtu_crc(bytes, size) == 0)
        return size;

    struct rtu_piece piece = rtu_next(bytes, size, &(struct bitset){ 0 }, RTU_WAIT_FOR_REPLIES);
    return rtu_is_frame(piece) && rtu_has_frame_size(bytes, piece.size) ? piece.size : 0;
}

/* An RTU read of two registers at address 0 is also a TCP frame whose PDU is one byte. */
static bool is_rtu_that_parses_as_tcp(const uint8_t *bytes, const struct frame *tcp)
{
    struct request request;
    uint8_t crc_start = (uint8_t)rtu_crc(bytes, tcp->size - RTU_CRC_SIZE);

    return tcp->size == MBAP_FRAME_SIZE_MIN && bytes[0] != UNIT_BROADCAST &&
           rtu_has_frame_size(bytes, tcp->size) &&
           (tcp->unit == crc_start || request_parse(&request, tcp->pdu, tcp->pdu_size).kind);
}

bool looks_like_rtu(const uint8_t *bytes, size_t size)
{
    struct frame frame;
    bool is_tcp =
        mbap_parse(bytes, size, &frame) == MBAP_COMPLETE && ends_at_its_length(bytes, size, &frame);

    if (is_tcp)
        return is_rtu_that_parses_as_tcp(bytes, &frame) ||
               (frame.size == MBAP_FRAME_SIZE_MIN && valid_rtu_size(bytes, size) > 0);
    return valid_rtu_size(bytes, size) > 0 ||
           (size >= RTU_FRAME_SIZE_MIN && bytes[0] != UNIT_BROADCAST &&
            rtu_has_frame_size(bytes, size));
}

static struct json_object *new_frame(const uint8_t *bytes, size_t size)
{
    struct json_object *object = json_object_new_object();

    json_set_text(object, "kind", "not a frame");
    json_set_hex(object, "hex", bytes, size);
    json_set(object, "fields", json_object_new_array());
    json_set(object, "problems", json_object_new_array());
    return object;
}

static struct json_object *dissect_rtu(struct conversation *conversation, const uint8_t *bytes,
                                       size_t size, size_t *used)
{
    size_t valid_size = valid_rtu_size(bytes, size);

    *used = valid_size > 0 ? valid_size : size;
    struct json_object *object = new_frame(bytes, *used);
    if (valid_size == 0)
        add_problem(object, rtu_explain(bytes, size));
    if (*used < RTU_FRAME_SIZE_MIN || *used > RTU_FRAME_SIZE_MAX)
        return object;

    struct frame frame = rtu_frame(bytes, *used);
    struct json_object *crc = json_object_new_object();
    json_set_text(object, "framing", "rtu");
    add_field(json_get(object, "fields"),
              &(struct pdu_field){
                  .name = "unit", .style = STYLE_NUMBER, .bytes = bytes, .size = RTU_HEADER_SIZE });
    add_pdu(object, conversation, &frame);
    json_set_text(crc, "name", "CRC");
    json_set_hex(crc, "hex", frame.pdu + frame.pdu_size, RTU_CRC_SIZE);
    json_set_text(crc, "meaning", valid_size > 0 ? "right" : "wrong");
    json_push(json_get(object, "fields"), crc);
    return object;
}

struct json_object *dissect(struct conversation *conversation, const uint8_t *bytes, size_t size,
                            size_t *used)
{
    if (conversation->only_rtu || looks_like_rtu(bytes, size))
        return dissect_rtu(conversation, bytes, size, used);

    struct frame frame = { 0 };
    enum mbap_status status = mbap_parse(bytes, size, &frame);
    bool framed = status == MBAP_COMPLETE && ends_at_its_length(bytes, size, &frame);

    *used = framed ? frame.size : size;
    struct json_object *object = new_frame(bytes, *used);
    const char *guess = wrong_protocol_explain(bytes, *used);
    if (guess && (!framed || *used == MBAP_FRAME_SIZE_MIN)) {
        add_problem(object, phrase_format("%s", guess));
        return object;
    }

    if (!framed)
        add_problem(object, explain_framing(status, &frame, size));
    add_header(json_get(object, "fields"), bytes, size);
    if (*used > MBAP_HEADER_SIZE)
        add_pdu(object, conversation,
                &(struct frame){ .pdu = bytes + MBAP_HEADER_SIZE,
                                 .pdu_size = MIN(*used, MBAP_FRAME_SIZE_MAX) - MBAP_HEADER_SIZE,
                                 .unit = bytes[MBAP_HEADER_SIZE - 1],
                                 .transaction = be16_read(bytes) });
    return object;
}
