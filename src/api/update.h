/* One atomic change, from JSON values to the map. */
#pragma once

#include "map/batch.h"
#include "map/map.h"
#include "util/json.h"

struct update {
    struct map *map;
    bool as_text; /* a string is read as the point's type needs, as if typed */
    bool suggest; /* a near name, for an unknown one */

    int status; /* these two once a step has returned false; the map is then untouched */
    struct phrase error;
};

bool update_stage(struct update *update, struct batch *batch, struct target target,
                  struct json_object *value);

/* {"POINT": VALUE, ...} */
bool update_stage_object(struct update *update, struct batch *batch, struct json_object *object);

bool update_commit(struct update *update, struct batch *batch, usec_t now);
