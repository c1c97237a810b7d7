/* The JSON of a request. A large one is parsed and freed on a thread, as that takes long. */
#pragma once

#include "api/request.h"
#include "util/worker.h"

struct body {
    struct json_object *json;
    bool is_valid;
    struct phrase error; /* if it is not */

    size_t size;
    struct buffer text;
    struct worker *worker; /* NULL for a small one */
    struct job job;

    /* While the thread parses it. */
    struct http_stream hold;
    struct call call;
    void (*answer)(struct call *call);
    bool has_query; /* which for a write is values=text, so that a string may be a list */
    bool is_parsing;
    bool is_abandoned;
};

/* Calls answer() now, or if the request has a large body, once that has been parsed. */
void body_prepare(struct call *call, void (*answer)(struct call *call));

/* Returns NULL after answering the call. */
struct body *body_take(struct call *call);

void body_free(struct body *body);
DEFINE_CLEANUP(struct body, body_free)
