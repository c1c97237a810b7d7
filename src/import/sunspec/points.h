/* Adds the points of SunSpec models to the plan, each at the next free address. */
#pragma once

#include "import/plan.h"
#include "util/json.h"

enum {
    SUNSPEC_HEADER_SIZE = 2, /* a model's id and length; the end marker is such a header */
};

/* Where the next point goes. */
struct sunspec_cursor {
    struct plan *plan;
    const char *path; /* of the model at hand */
    uint32_t next;    /* wire address */
};

/* These two return false after reporting why. */
bool sunspec_add_point(struct sunspec_cursor *cursor, const char *prefix,
                       struct json_object *point);
bool sunspec_add_constant(struct sunspec_cursor *cursor, const char *name, enum type type,
                          uint32_t width, const char *value);

/* Reports "FILE: ...", and returns false. */
bool sunspec_error(const struct sunspec_cursor *cursor, const char *format, ...) PRINTF_LIKE(2, 3);
