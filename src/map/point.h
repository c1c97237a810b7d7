/* A point: one typed value, or an array of them, at an address of a table. */
#pragma once

#include "map/value/scaling.h"
#include "map/value/states.h"
#include "protocol/modbus.h"
#include "util/usec.h"

enum {
    NO_BIT = -1,
    STRING_REGISTERS_MAX = 4096,
};

struct device;
struct source;

/*
 * It holds what the config declared, and its cells. A module that knows more about a point keeps
 * that itself, by the point's index. What every write looks at comes first, side by side.
 */
struct point {
    struct device *device;
    uint8_t *cells; /* inside its table */
    char *name;     /* owned, like all that the pointers below point to; each may be NULL */
    uint32_t index; /* among all points of its map */

    enum table_kind table;
    uint32_t address;
    uint32_t width;     /* cells in one element */
    uint32_t count;     /* elements */
    int bit;            /* the lowest of a flag or field in a register, else NO_BIT */
    uint8_t field_bits; /* the size of a field, else 0 */
    bool is_array;      /* an array may have one element */
    bool alone;         /* it answers only a read of just its register */
    bool read_only;
    bool retain;
    bool limited;
    bool integrates; /* its formula gives a rate, and not its value */
    bool is_fed_variable;
    bool needs_value; /* such a variable, with no value in the config */
    struct states *states;

    enum type type;
    enum order order;
    struct scaling scaling;
    struct number raw_min; /* infinite on a side with no limit */
    struct number raw_max;

    usec_t max_age;    /* 0: it never goes stale */
    uint8_t *fallback; /* all of its elements */
    uint8_t *initial;  /* the config's value of a retained point */
    struct source *source;
    usec_t poll_period;     /* 0 unless it mirrors a point of its device's remote */
    struct number *invalid; /* the raw number that a polled point has for "no value" */
    char *command_topic;    /* where the writes of clients and the API are sent */
    char *formula;
    char *valid_while;
    char *unit;
    char *description;
};

/* One element's value, as people write and read it. */
struct value {
    enum {
        VALUE_NUMBER,
        VALUE_BOOL,
        VALUE_TEXT,
    } kind;
    struct number number;
    bool flag;
    const char *text;
};

enum fit {
    FIT_OK,
    FIT_OUTSIDE_TYPE,
    FIT_OUTSIDE_LIMITS,
    FIT_TOO_FINE,
    FIT_NO_STATE,
};

static inline struct range point_range(const struct point *point)
{
    return (struct range){ point->address, point->width * point->count };
}

static inline size_t point_element_size(const struct point *point)
{
    return point->width * cell_size(point->table);
}

static inline uint8_t *point_element(const struct point *point, uint32_t index)
{
    return point->cells + index * point_element_size(point);
}

/* The indexes of the elements that have a cell in `range`, which must touch the point. */
static inline struct range point_elements_in(const struct point *point, struct range range)
{
    if (point->count == 1)
        return (struct range){ 0, 1 }; /* as for most points, and it saves two divisions */

    struct range part = range_intersection(range, point_range(point));
    uint32_t first = (part.start - point->address) / point->width;

    return (struct range){ first,
                           (range_end(part) - 1 - point->address) / point->width + 1 - first };
}

/* The addresses of a run of elements. */
static inline struct range point_span(const struct point *point, struct range elements)
{
    return (struct range){ point->address + elements.start * point->width,
                           elements.count * point->width };
}

/* The size of a flag or field. */
static inline unsigned point_count_bits(const struct point *point)
{
    return point->field_bits > 0 ? point->field_bits : 1;
}

/* The bits of its registers that are the point's own: all of them, but for a flag or field. */
static inline uint16_t point_bits(const struct point *point)
{
    if (point->bit == NO_BIT)
        return UINT16_MAX;
    return (uint16_t)(((1U << point_count_bits(point)) - 1) << point->bit);
}

static inline bool point_ends_in_table(const struct point *point)
{
    return address_record(point->address) + point_range(point).count <= table_size(point->table);
}

/*
 * Its addresses counted in bits, so that the flags and fields of a register don't overlap. Points
 * with `alone` can overlap only each other, so theirs lie beyond all others.
 */
struct footprint {
    uint64_t start;
    uint64_t end;
};

static inline struct footprint point_footprint(const struct point *point)
{
    uint64_t start = ((uint64_t)point->alone << 32 | point->address) * REGISTER_BITS +
                     (point->bit != NO_BIT ? (unsigned)point->bit : 0);

    return (struct footprint){
        start, start + (point->bit != NO_BIT ? point_count_bits(point)
                                             : (uint64_t)point_range(point).count * REGISTER_BITS)
    };
}

static inline bool footprints_overlap(struct footprint a, struct footprint b)
{
    return a.start < b.end && b.start < a.end;
}

static inline bool point_is_variable(const struct point *point)
{
    return point->table == TABLE_VARIABLES;
}

static inline bool point_is_computed(const struct point *point)
{
    return point->formula && !point->integrates;
}

static inline bool point_is_polled(const struct point *point)
{
    return point->poll_period > 0;
}

static inline bool point_can_be_stale(const struct point *point)
{
    return point->max_age > 0 || point->is_fed_variable || point->valid_while ||
           point_is_computed(point) || point_is_polled(point);
}

static inline bool point_is_writable(const struct point *point)
{
    return !point->read_only && table_is_writable(point->table);
}

/* Whether its values are whole numbers, and so exact. */
static inline bool point_is_whole(const struct point *point)
{
    return !type_is_float(point->type) && scaling_is_none(point->scaling);
}

/* Whether it has a whole register, but a type with fewer numbers than that. */
static inline bool point_is_narrow(const struct point *point)
{
    return type_is_narrow(point->type) && point->bit == NO_BIT && !table_holds_bits(point->table);
}

/* Whether its cells could hold something that it doesn't take. */
static inline bool point_is_restricted(const struct point *point)
{
    return point->limited || point->states || point_is_narrow(point);
}

/*
 * Half a value is no command. Nor can two halves be put together while a fallback hides the
 * first, as it does until valid_while holds. Nor can limits be checked if only a remote device
 * knows the other half.
 */
static inline bool point_needs_whole_writes(const struct point *point)
{
    return point->command_topic || (point->valid_while && point->fallback) ||
           (point_is_polled(point) && point_is_restricted(point));
}

void point_clear(struct point *point);

/* What is neither a number nor a bool stays text, for point_encode() to take as NaN or refuse. */
struct value value_from_text(const char *text);

/* The same for text that is meant for a point. A word of its states stays text, even "on". */
struct value point_value_from_text(const struct point *point, const char *text);

/*
 * Writes a value that fits into an element's cells, or only checks it if `element` is NULL. A bool
 * also takes 0 and 1; a float also takes the texts "NaN", "Infinity" and "-Infinity". A point
 * with states takes their words as text, and no value that is not a state.
 */
enum fit point_encode(const struct point *point, const struct value *value, uint8_t *element);

/* What a value would have to be to avoid `fit`: "a whole number from 0 to 65535 (uint16)". */
struct phrase point_expectation(const struct point *point, enum fit fit);

/* These take numeric points only. A limit is set once the scaling is. */
enum fit point_set_limit(struct point *point, struct number limit, bool is_min);
struct number point_decode_number(const struct point *point, const uint8_t *element);

/* The ends of the raw numbers that its type, or its field, has room for. Not for strings. */
struct number point_lowest_raw(const struct point *point);
struct number point_highest_raw(const struct point *point);

/* Like scaling_to_raw(), with the point's scaling and room. */
bool point_scale_to_raw(const struct point *point, struct number value, enum rounding rounding,
                        struct number *raw);

/* The number in an element's cells, before scaling. Not for strings. */
struct number point_decode_raw(const struct point *point, const uint8_t *element);
void point_encode_raw(const struct point *point, struct number raw, uint8_t *element);

/* Whether it takes what an element's cells hold: that is within its type and limits, and a state.
 */
bool point_accepts(const struct point *point, const uint8_t *element);

/* The word of the state that an element holds. NULL if it holds none, or the point has none. */
const char *point_word(const struct point *point, const uint8_t *element);

bool point_decode_bool(const struct point *point, const uint8_t *element);

/* An element's value for people: `21.5`, or `2 (Running)`. A long string is cut short. */
struct phrase point_format(const struct point *point, const uint8_t *element);

/* " bit 3" for a flag, " bits 4-7" for a field, or else "". */
struct phrase point_format_bits(const struct point *point);

/* "from 5 to 30", "of at least 5" or "of at most 30". The point must be `limited`. */
struct phrase point_format_limits(const struct point *point);

/* "0 (Off), 1 (On) or 2 (Auto)", cut short if there are many. The point must have states. */
struct phrase point_format_states(const struct point *point);

/* What a restricted point takes: "values from 5 to 30", or "only 0 (Off) or 1 (On)". */
struct phrase point_format_accepted(const struct point *point);
