/*
 * The kinds of column that a register list can have, and the headers that each goes by. A header is
 * spelt as in vocabulary.h: in lower case, with no spaces or punctuation.
 */
#pragma once

#include <stdbool.h>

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
    COLUMN_ALONE,
    COLUMN_MQTT_COMMAND_TOPIC,
    COLUMN_BITS,
    COLUMN_STATES,
    COLUMN_GENERATE_PART,
    COLUMN_CONFIG_FORMULA,
    COLUMN_INTEGRATE,
    COLUMN_VALID_WHILE,
    COLUMN_POLL_PERIOD,
    COLUMN_INVALID,
    COLUMN_CONFIG_ADDRESSING, /* from here on they are about the device */
    COLUMN_GAPS,
    COLUMN_WHOLE_WRITES,
    COLUMN_MIRRORS,
    COLUMN_EXCEPTION_STATUS,
    COLUMN_STALE_READS,
    COLUMN_LISTENERS,
    COLUMN_FORWARD, /* these two name the upstream */
    COLUMN_POLL,
    COLUMN_REMOTE_UNIT_ID,
    COLUMN_CACHE,
    COLUMN_DEVICE_PERIOD,
    COLUMN_MAX_READ,
    COLUMN_MAX_GAP,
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

    /*
     * Its cells go into the config as they are, for the daemon's own reader to judge. Export writes
     * the column only for a map that has the key.
     */
    bool is_passed_on;

    /* These three may be NULL. The first two are spellings, with a space between them. */
    const char *headers;
    const char *ambiguous_headers; /* these give way to `headers` */
    const char *meaning;           /* for the summary of how a file was read */
};

extern const struct column_kind column_kinds[COLUMN_COUNT];
