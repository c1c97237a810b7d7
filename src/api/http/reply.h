/* Frames the body of a reply: by its length, in chunks, by a close, or for HEAD not at all. */
#pragma once

#include <event2/http.h>
#include <stdbool.h>

/* Sends a whole reply. HEAD gets only its headers. */
void http_reply(struct evhttp_request *request, int status, const char *content_type,
                const void *body, size_t size);

/* Sends the headers of a reply whose length is not known. */
void http_reply_start(struct evhttp_request *request, const char *content_type);

bool http_reply_has_body(const struct evhttp_request *request);
