/*
 * The words that register lists use. To teach the importer another, add it to a table in
 * vocabulary.c. Case, spaces and punctuation never count: "R/W" is spelt "rw" there.
 */
#pragma once

#include "map/address.h"
#include "map/value/codec.h"
#include "protocol/identity.h"

/* What a column can be about. */
enum column {
    COLUMN_DEVICE,
    COLUMN_UNIT_ID,
    COLUMN_NAME,
    COLUMN_TABLE,
    COLUMN_FILE,
    COLUMN_FUNCTION,
    COLUMN_ADDRESS, /* in the notation of --addressing */
    COLUMN_WIRE,    /* these three in the order of enum addressing */
    COLUMN_ONE_BASED,
    COLUMN_MODICON,
    COLUMN_BIT,
    COLUMN_TYPE,
    COLUMN_LENGTH,
    COLUMN_BYTES,
    COLUMN_ELEMENTS,
    COLUMN_ORDER,
    COLUMN_SCALE,
    COLUMN_DIVISOR,
    COLUMN_EXPONENT,
    COLUMN_DECIMALS,
    COLUMN_OFFSET,
    COLUMN_FORMULA,
    COLUMN_RAW_LOW,
    COLUMN_RAW_HIGH,
    COLUMN_SCALED_LOW,
    COLUMN_SCALED_HIGH,
    COLUMN_NEGATE,
    COLUMN_UNIT,
    COLUMN_ACCESS,
    COLUMN_WRITABLE,
    COLUMN_READ_ONLY,
    COLUMN_VALUE,
    COLUMN_MIN,
    COLUMN_MAX,
    COLUMN_DESCRIPTION,
    COLUMN_MAX_AGE,
    COLUMN_FALLBACK,
    COLUMN_RETAIN,
    COLUMN_MQTT_TOPIC,
    COLUMN_MQTT_POINTER,
    COLUMN_GENERATE,
    COLUMN_GENERATE_PERIOD,
    COLUMN_GENERATE_INTERVAL,
    COLUMN_CONFIG_ADDRESSING, /* from here on they are about the device */
    COLUMN_GAPS,
    COLUMN_WHOLE_WRITES,
    COLUMN_MIRRORS,
    COLUMN_EXCEPTION_STATUS,
    COLUMN_IDENTITY, /* plus an enum identity_object */
    COLUMN_COUNT = COLUMN_IDENTITY + IDENTITY_OBJECT_COUNT,
};

static inline bool column_is_address(enum column column)
{
    return column >= COLUMN_ADDRESS && column <= COLUMN_MODICON;
}

enum column_content {
    CONTENT_WORD,
    CONTENT_TEXT, /* no served value depends on it */
    CONTENT_WHOLE,
    CONTENT_NUMBER,
    CONTENT_VALUE, /* of the row's type */
};

struct column_kind {
    const char *name; /* for --columns, and the header that export writes */
    enum column_content content;
    const char *headers; /* spellings, with a space between them; this and the rest may be NULL */
    const char *ambiguous_headers; /* these give way to `headers` */
    const char *meaning;           /* for the summary of how a file was read */
};

extern const struct column_kind column_kinds[COLUMN_COUNT];

struct header_match {
    enum column column;
    int rank; /* of two for one column, the higher is meant */
    bool is_hex;
};

struct type_word {
    enum type type;
    bool is_filler;
    bool is_default; /* Kepware's word for the table's usual type */
    bool has_order;
    enum order order;
    uint32_t size; /* from [ ]: a string's registers, or else elements; 0 if there are none */
    uint32_t ambiguous_size; /* from ( ), which may count bits, bytes, registers or elements */
};

/* Whether the text is one of the spellings, which have a space between them. */
bool word_is(const char *text, const char *spellings);

/* What people put in a cell that doesn't apply. */
bool word_is_blank(const char *text);

/* "Address (hex)", but not "Address (dec/hex)". */
bool header_says_hex(const char *text);

bool word_to_header(const char *text, struct header_match *header);
bool word_to_type(const char *text, struct type_word *type);

/* These return -1 for a word that they don't know. */
int word_to_table(const char *text);
int word_to_order(const char *text);
int word_to_flag(const char *text);
int word_to_writable(const char *access);

/* A bit for each table that a title such as "2. Input registers (FC 4)" names. */
unsigned title_to_tables(const char *text);
