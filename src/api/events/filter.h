/* The points and the device that an event stream is for. Their names outlast a reload. */
#pragma once

#include "api/request.h"

/* All-zero matches everything. */
struct event_filter {
    char *device_name;
    const struct device *device; /* NULL while the map has none of that name */
    struct buffer point_names;   /* each ends in NUL */
    struct buffer spans;         /* of those that the map has, sorted */
};

/* From the `device` and `point` parameters. Returns false after answering the request. */
bool event_filter_read(struct event_filter *filter, struct api_request *request);

/* Looks the names up in a new map. */
void event_filter_resolve(struct event_filter *filter, const struct map *map);
void event_filter_clear(struct event_filter *filter);

/* The named points that the map has. */
size_t event_filter_count_targets(const struct event_filter *filter);
struct target event_filter_target(const struct event_filter *filter, size_t index);

/* `device` may be NULL. */
bool event_filter_has_device(const struct event_filter *filter, const struct device *device);

/*
 * Of the elements or cells that are counted from `first`, the earliest run of matching ones within
 * `among`. It is empty if there is none, and the next may follow it with no gap.
 */
struct range event_filter_find_run(const struct event_filter *filter, struct target first,
                                   struct range among);
