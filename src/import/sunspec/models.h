/*
 * Lays out SunSpec's JSON model definitions, one after the other, as a device's holding registers.
 */
#pragma once

#include "import/plan.h"
#include "util/json.h"

enum {
    SUNSPEC_HEADER_SIZE = 2, /* a model's id and length; the end marker is such a header */
    SUNSPEC_COUNTS_MAX = 64,
};

/* From --count: how often a group repeats. One with no name is for all that have no other. */
struct repeat_count {
    char name[CONFIG_NAME_MAX + 1];
    uint32_t count;
    bool used;
};

struct sunspec {
    struct plan *plan;
    const char *path; /* of the model at hand */
    uint32_t next;    /* wire address */
    size_t n_models;
    struct repeat_count counts[SUNSPEC_COUNTS_MAX];
    size_t n_counts;
};

/* Each returns false after saying why. `counts` is "4", "NPt=4,NCrv=2", or NULL. */
bool sunspec_read_counts(struct sunspec *sunspec, const char *counts);
bool sunspec_start(struct sunspec *sunspec, struct plan *plan);
bool sunspec_add_model(struct sunspec *sunspec, const char *path, const struct buffer *text);
bool sunspec_finish(struct sunspec *sunspec);

/* sunspec_point.c */
bool sunspec_add_point(struct sunspec *sunspec, const char *prefix, struct json_object *point);
bool sunspec_add_constant(struct sunspec *sunspec, const char *name, enum type type, uint32_t width,
                          const char *value);
bool sunspec_error(const struct sunspec *sunspec, const char *format, ...) PRINTF_LIKE(2, 3);
