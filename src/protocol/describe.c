#include "protocol/describe.h"

#include "util/bytes.h"

struct walk {
    const uint8_t *next;
    size_t left;
    enum table_kind table;
    bool cut_short; /* a field was incomplete, so no later one can be told */
    pdu_field_sink *sink;
    void *context;
};

static void take_cells(struct walk *walk, const char *name, enum field_style style, size_t size,
                       struct range cells)
{
    walk->cut_short |= size > walk->left;
    if (walk->cut_short || size == 0)
        return;
    walk->sink(walk->context, &(struct pdu_field){ .name = name,
                                                   .style = style,
                                                   .bytes = walk->next,
                                                   .size = size,
                                                   .table = walk->table,
                                                   .cells = cells });
    walk->next += size;
    walk->left -= size;
}

/* Returns the value of a field of one or two bytes, else 0. */
static uint32_t take(struct walk *walk, const char *name, enum field_style style, size_t size)
{
    const uint8_t *bytes = walk->next;

    take_cells(walk, name, style, size, (struct range){ 0 });
    return walk->cut_short ? 0 : size == 1 ? bytes[0] : size == 2 ? be16_read(bytes) : 0;
}

static struct range take_range(struct walk *walk, const char *address, const char *quantity)
{
    uint32_t start = take(walk, address, STYLE_ADDRESS, 2);

    return (struct range){ start, take(walk, quantity, STYLE_NUMBER, 2) };
}

/* byte-count(1) data */
static void take_data(struct walk *walk, struct range range)
{
    bool bits = table_holds_bits(walk->table);
    uint32_t size = bits ? 1 : REGISTER_SIZE;
    uint32_t per_field = bits ? 8 : 1;
    uint32_t n_fields = take(walk, "byte count", STYLE_NUMBER, 1) / size;

    for (uint32_t i = 0; i < n_fields; i++)
        take_cells(
            walk, bits ? "bits" : "register", bits ? STYLE_BITS : STYLE_REGISTER, size,
            range_intersection(range, (struct range){ range.start + i * per_field, per_field }));
}

static void take_objects(struct walk *walk)
{
    take(walk, "conformity", STYLE_HEX, 1);
    take(walk, "more follows", STYLE_HEX, 1);
    take(walk, "next object", STYLE_NUMBER, 1);
    for (uint32_t count = take(walk, "objects", STYLE_NUMBER, 1); count > 0; count--) {
        take(walk, "object", STYLE_NUMBER, 1);
        take(walk, "text", STYLE_TEXT, take(walk, "length", STYLE_NUMBER, 1));
    }
}

static void take_registers(struct walk *walk, uint32_t count)
{
    for (uint32_t i = 0; i < count && !walk->cut_short; i++)
        take(walk, "register", STYLE_REGISTER, REGISTER_SIZE);
}

static void take_groups(struct walk *walk, bool have_data)
{
    take(walk, "byte count", STYLE_NUMBER, 1);
    while (walk->left > 0 && !walk->cut_short) {
        take(walk, "reference type", STYLE_NUMBER, 1);
        take(walk, "file", STYLE_NUMBER, 2);
        take(walk, "record", STYLE_NUMBER, 2);

        uint32_t count = take(walk, "records", STYLE_NUMBER, 2);
        take_registers(walk, have_data ? count : 0);
    }
}

static void take_records(struct walk *walk)
{
    take(walk, "byte count", STYLE_NUMBER, 1);
    while (walk->left > 0 && !walk->cut_short) {
        uint32_t size = take(walk, "length", STYLE_NUMBER, 1);

        take(walk, "reference type", STYLE_NUMBER, 1);
        take_registers(walk, size / REGISTER_SIZE);
    }
}

static void take_events(struct walk *walk, bool has_log)
{
    take(walk, "byte count", STYLE_NUMBER, has_log);
    take(walk, "status", STYLE_HEX, 2);
    take(walk, "event count", STYLE_NUMBER, 2);
    if (has_log) {
        take(walk, "message count", STYLE_NUMBER, 2);
        take(walk, "events", STYLE_BYTES, walk->left);
    }
}

/* The layouts whose reply echoes the request, and those of which nothing is known. */
static void take_echo(struct walk *walk, enum layout layout)
{
    if (layout == LAYOUT_WRITE_SINGLE) {
        take(walk, "address", STYLE_ADDRESS, 2);
        take(walk, "value", table_holds_bits(walk->table) ? STYLE_COIL_VALUE : STYLE_REGISTER, 2);
    } else if (layout == LAYOUT_MASK_WRITE) {
        take(walk, "address", STYLE_ADDRESS, 2);
        take(walk, "AND mask", STYLE_HEX, 2);
        take(walk, "OR mask", STYLE_HEX, 2);
    } else if (layout == LAYOUT_WRITE_RECORDS) {
        take_groups(walk, true);
    } else {
        if (layout == LAYOUT_DIAGNOSTICS)
            take(walk, "sub-function", STYLE_NUMBER, 2);
        take(walk, "data", STYLE_BYTES, walk->left);
    }
}

static enum layout begin(struct walk *walk)
{
    const struct function *function =
        function_find((uint8_t)take(walk, "function", STYLE_FUNCTION, 1));

    walk->table = function ? function->table : TABLE_COILS;
    return function ? function->layout : LAYOUT_UNSUPPORTED;
}

static void finish(struct walk *walk)
{
    const char *name = walk->cut_short ? "cut short" : "left over";

    walk->cut_short = false;
    take(walk, name, STYLE_BYTES, walk->left);
}

void describe_request(const uint8_t *pdu, size_t size, pdu_field_sink *sink, void *context)
{
    struct walk walk = { .next = pdu, .left = size, .sink = sink, .context = context };
    enum layout layout = begin(&walk);

    if (layout == LAYOUT_READ) {
        take_range(&walk, "address", "quantity");
    } else if (layout == LAYOUT_WRITE_MULTIPLE) {
        take_data(&walk, take_range(&walk, "address", "quantity"));
    } else if (layout == LAYOUT_READ_WRITE) {
        take_range(&walk, "read address", "read quantity");
        take_data(&walk, take_range(&walk, "write address", "write quantity"));
    } else if (layout == LAYOUT_IDENTIFICATION) {
        take(&walk, "MEI type", STYLE_NUMBER, 1);
        take(&walk, "read code", STYLE_NUMBER, 1);
        take(&walk, "object", STYLE_NUMBER, 1);
    } else if (layout == LAYOUT_READ_RECORDS) {
        take_groups(&walk, false);
    } else if (layout == LAYOUT_FIFO) {
        take(&walk, "address", STYLE_ADDRESS, 2);
    } else if (layout == LAYOUT_UNSUPPORTED || layout_echoes(layout)) {
        take_echo(&walk, layout);
    }
    finish(&walk);
}

void describe_reply(const uint8_t *pdu, size_t size, struct range asked, pdu_field_sink *sink,
                    void *context)
{
    struct walk walk = { .next = pdu, .left = size, .sink = sink, .context = context };
    enum layout layout = begin(&walk);

    if (pdu[0] & EXCEPTION_FLAG) {
        take(&walk, "exception", STYLE_EXCEPTION, 1);
    } else if (layout == LAYOUT_READ || layout == LAYOUT_READ_WRITE) {
        take_data(&walk, asked);
    } else if (layout == LAYOUT_WRITE_MULTIPLE) {
        take_range(&walk, "address", "quantity");
    } else if (layout == LAYOUT_SERVER_ID) {
        take(&walk, "byte count", STYLE_NUMBER, 1);
        take(&walk, "server id", STYLE_NUMBER, 1);
        take(&walk, "run indicator", STYLE_HEX, 1);
        take(&walk, "text", STYLE_TEXT, walk.left);
    } else if (layout == LAYOUT_IDENTIFICATION) {
        take(&walk, "MEI type", STYLE_NUMBER, 1);
        take(&walk, "read code", STYLE_NUMBER, 1);
        take_objects(&walk);
    } else if (layout == LAYOUT_STATUS) {
        take(&walk, "status", STYLE_BITS, 1);
    } else if (layout == LAYOUT_EVENT_COUNT || layout == LAYOUT_EVENT_LOG) {
        take_events(&walk, layout == LAYOUT_EVENT_LOG);
    } else if (layout == LAYOUT_READ_RECORDS) {
        take_records(&walk);
    } else if (layout == LAYOUT_FIFO) {
        take(&walk, "byte count", STYLE_NUMBER, 2);
        take_registers(&walk, take(&walk, "count", STYLE_NUMBER, 2));
    } else {
        take_echo(&walk, layout);
    }
    finish(&walk);
}
