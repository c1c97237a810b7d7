/*
 * The values of one atomic change, checked and staged over as many turns as that takes. Only the
 * commit of the batch, which is the caller's, has to happen at once.
 */
#pragma once

#include "api/update.h"

/* All-zero has not begun. */
struct staging {
    struct batch batch;
    struct map *map; /* borrowed, as the batch points into it */
    struct json_object_iterator member;
    uint32_t element;
    size_t n_staged;
};

enum progress {
    PROGRESS_DONE,
    PROGRESS_FAILED, /* the update says why */
    PROGRESS_PAUSED,
};

/*
 * Goes on with {"POINT": VALUE, ...} until the deadline, or starts again if the map has changed.
 * `name`, unless it is NULL, stands for every key.
 */
enum progress staging_continue(struct staging *staging, struct update *update,
                               struct json_object *object, const char *name, usec_t deadline);

void staging_clear(struct staging *staging);
