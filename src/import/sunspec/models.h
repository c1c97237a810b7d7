/* Lays out SunSpec's JSON models, one after the other, as a device's holding registers. */
#pragma once

#include "import/sunspec/points.h"

enum {
    SUNSPEC_COUNTS_MAX = 64,
};

/* From --count: how often a group repeats. One with no name is for all that have no other. */
struct repeat_count {
    char name[CONFIG_NAME_MAX + 1];
    uint32_t count;
    bool used;
};

struct sunspec {
    struct sunspec_cursor cursor;
    size_t n_models;
    struct repeat_count counts[SUNSPEC_COUNTS_MAX];
    size_t n_counts;
};

/* Each returns false after reporting why. `counts` is "4", "NPt=4,NCrv=2", or NULL. */
bool sunspec_read_counts(struct sunspec *sunspec, const char *counts);
bool sunspec_start(struct sunspec *sunspec, struct plan *plan);
bool sunspec_add_model(struct sunspec *sunspec, const char *path, const struct buffer *text);
bool sunspec_finish(struct sunspec *sunspec);
