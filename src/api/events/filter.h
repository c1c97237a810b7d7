/*
 * The points and the device that a stream was asked for, kept by name so that they outlast a
 * reload.
 */
#pragma once

#include "api/request.h"

/* All-zero chooses everything. */
struct choice {
    char *device_name;
    const struct device *device; /* NULL while the map has none of that name */
    struct buffer point_names;   /* each ends in NUL */
    struct buffer spans;         /* of those that the map has, sorted */
};

/* From the `device` and `point` parameters. Returns false after answering the call. */
bool choice_read(struct choice *choice, struct call *call);
void choice_resolve(struct choice *choice, const struct map *map);
void choice_clear(struct choice *choice);

/* The named points that the map has. */
size_t choice_count_targets(const struct choice *choice);
struct target choice_target(const struct choice *choice, size_t index);

/* `device` may be NULL. */
bool choice_has_device(const struct choice *choice, const struct device *device);

/*
 * Of the elements or cells that are counted from `first`, the earliest run of chosen ones within
 * `among`. It is empty if there is none, and the next may follow it with no gap.
 */
struct range choice_find_run(const struct choice *choice, struct target first, struct range among);
