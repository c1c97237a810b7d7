/* How the body of a reply is framed: by its length, in chunks, by a close, or for HEAD not at all.
 */
#pragma once

#include "api/http/server.h"

bool reply_has_body(const struct evhttp_request *request);

/* Sends the headers of a reply whose length is not known. */
void reply_start(struct evhttp_request *request, const char *content_type);
