/* The JSON body of a request. A large body is parsed and freed on a thread, as that takes long. */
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
    struct http_stream deferred;
    struct api_request request;
    void (*answer)(struct api_request *request);
    bool has_query; /* a write's only query is values=text, with which a string may be a list */
    bool is_parsing;
    bool is_abandoned;
};

/* Calls answer() now, or if the request has a large body, once that has been parsed. */
void body_prepare(struct api_request *request, void (*answer)(struct api_request *request));

/* Gives the caller the parsed body to free. Returns NULL after answering the request. */
struct body *body_take(struct api_request *request);

void body_free(struct body *body);
DEFINE_CLEANUP(struct body, body_free)
