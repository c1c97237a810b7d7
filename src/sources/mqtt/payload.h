/* The values in an MQTT message. */
#pragma once

#include "map/write/batch.h"
#include "sources/mqtt/json/scan.h"

enum {
    PAYLOAD_SIZE_MAX = JSON_SCAN_SIZE_MAX
};

/* Fill in the first four. It is read once for all of those points, when the first needs that. */
struct payload {
    const char *text; /* followed by a NUL; not looked at if it is too long */
    size_t length;
    struct point *const *fed; /* the points that it feeds, if any */
    size_t n_fed;

    struct json_paths paths;
    enum json_scan_result scanned;
    struct json_span word; /* all of it but the space around it */
};

void payload_clear(struct payload *payload);

enum payload_result {
    PAYLOAD_STAGED,
    PAYLOAD_ABSENT, /* it is valid JSON, with nothing at the pointer */
    PAYLOAD_REFUSED,
};

/*
 * Adds the target's value to the batch: all of the payload, or with a pointer that part of it.
 * Otherwise the batch is as it was, and a refusal has "found ..., expected ..." in `error`.
 */
enum payload_result payload_stage(struct payload *payload, const char *pointer,
                                  struct target target, struct batch *batch, struct phrase *error);

/* The words for PAYLOAD_ABSENT, which is too common to make them each time. */
struct phrase payload_explain_absence(const struct payload *payload, const char *pointer);
