/* One atomic change, from JSON values to the map. */
#pragma once

#include "map/map.h"
#include "map/write/batch.h"
#include "util/json.h"

struct update {
    struct map *map;
    struct commit_queue *commit_queue; /* NULL except in a dry run */
    bool as_text;                      /* a string is read as the point's type needs, as if typed */
    bool suggest;                      /* a near name, for an unknown one */

    bool is_late; /* the request has waited too long, and writes nothing more */
    size_t n_staged;

    int status; /* this and `error` are set when a step fails; the map is then untouched */
    struct phrase error;
    bool needs_commit_queue;     /* the failure is that it writes a retained point */
    const struct device *polled; /* the failure is that it writes this device's points */
};

/*
 * Reads the long strings of a body as lists, in case they are for arrays, so that another thread
 * can do that ahead of update_read_list(). It takes bounded memory, and so may leave some out.
 */
void update_prepare_lists(struct json_object *body);

/* A new reference to what stands for the elements of an array in `value`. It may not be a list. */
struct json_object *update_read_list(const struct update *update, struct json_object *value);

bool update_find(struct update *update, const char *name, struct target *target);
bool update_stage(struct update *update, struct batch *batch, struct target target,
                  struct json_object *value);

/* {"POINT": VALUE, ...} */
bool update_stage_object(struct update *update, struct batch *batch, struct json_object *object);

bool update_commit(struct update *update, struct batch *batch, usec_t now);

/* Takes what came of a write that went to a remote device. */
bool update_take_reply(struct update *update, const char *upstream,
                       const struct transaction *transaction);

/* Gives a retained point its configured value, and drops what it has stored. */
bool update_reset(struct update *update, struct target target, usec_t now);
