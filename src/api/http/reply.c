#include "api/http/reply.h"

#include <event2/http_struct.h>

#include "util/events.h"
#include "util/text.h"

bool http_reply_has_body(const struct evhttp_request *request)
{
    return evhttp_request_get_command(request) != EVHTTP_REQ_HEAD;
}

void http_reply(struct evhttp_request *request, int status, const char *content_type,
                const void *body, size_t size)
{
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);

    if (evhttp_add_header(headers, "Content-Type", content_type) < 0 ||
        evhttp_add_header(headers, "Content-Length", phrase_format("%zu", size).text) < 0 ||
        (http_reply_has_body(request) &&
         evbuffer_add(evhttp_request_get_output_buffer(request), body, size) < 0))
        evhttp_send_error(request, HTTP_SERVUNAVAIL, NULL);
    else
        evhttp_send_reply(request, status, NULL, NULL);
}

/* HTTP/1.0 has no chunks, and evhttp would keep its connection alive with a length of 0. */
static void end_by_closing(struct evhttp_request *request)
{
    struct evkeyvalq *asked = evhttp_request_get_input_headers(request);

    while (evhttp_remove_header(asked, "Connection") == 0)
        continue;
    evhttp_add_header(evhttp_request_get_output_headers(request), "Connection", "close");
}

void http_reply_start(struct evhttp_request *request, const char *content_type)
{
    if (request->major == 1 && request->minor == 0)
        end_by_closing(request);
    evhttp_add_header(evhttp_request_get_output_headers(request), "Content-Type", content_type);
    evhttp_send_reply_start(request, HTTP_OK, NULL);
}
