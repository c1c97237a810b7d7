/* What users can name: `boiler.flow`, `boiler.temps[3]`, or the raw cell `boiler:holding:100`. */
#pragma once

#include "map/point.h"

/* After an address, it means the point there that has `alone`: `meter:holding:11:alone`. */
#define ALONE_SUFFIX ":alone"

enum target_kind {
    TARGET_POINT, /* all of it */
    TARGET_ELEMENT,
    TARGET_CELL,
};

struct target {
    struct point *point;
    enum target_kind kind;
    uint32_t index; /* of the element, or of the cell within the point */
};

/* The text that target_parse() takes. A point with no name goes by its first cell. */
struct phrase target_format(struct target target);

/*
 * What is written and announced at an element: that element, or its first cell if it has no name.
 */
struct target target_of_element(struct point *point, uint32_t index);

/*
 * A point's place, which is its table and address: "holding:100", or for a flag "holding:100.3". It
 * identifies a point with no name within its device.
 */
struct phrase point_format_place(const struct point *point);

/* The point's key in the state database: its name, or else its place. */
struct phrase point_format_key(const struct point *point);

/* For people: "boiler.flow", or "boiler:holding:100". */
struct phrase point_format_name(const struct point *point);

/* How its values are encoded: its point, or for a cell a plain uint16 or bool. */
const struct point *target_type(struct target target);

uint8_t *target_cells(struct target target);
struct range target_range(struct target target);

static inline bool target_is_array(struct target target)
{
    return target.kind == TARGET_POINT && target.point->is_array;
}
