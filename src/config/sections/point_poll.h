/* A point's `poll_period` and `invalid`, and what polling asks of its other keys. */
#pragma once

#include "config/keys.h"
#include "map/remote.h"

struct poll_fields {
    const struct field *period;
    const struct field *invalid;
    const struct field *max_age;
};

/* `remote` is NULL unless the point is to be polled. It must have its type and its max_age. */
void read_polling(struct point *point, const struct node *node, const struct poll_fields *fields,
                  const struct remote *remote);
