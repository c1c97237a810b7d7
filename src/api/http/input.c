#include "api/http/input.h"

#include <sys/socket.h>

static void on_input(struct evbuffer *bytes, const struct evbuffer_cb_info *change, void *context)
{
    struct http_input *input = context;

    if (change->n_added == 0)
        return;

    /* No request can follow an endless reply, and only by reading on do we see a disconnect. */
    if (input->is_discarded) {
        evbuffer_drain(bytes, evbuffer_get_length(bytes));
        return;
    }
    bufferevent_disable(input->socket, EV_READ);
    input->is_unparsed = input->is_receiving = true;
    http_turn_request(input->turn);
}

/* evhttp turns reading on just after it has queued some output, so we must come later still. */
static void on_output(struct evbuffer *output, const struct evbuffer_cb_info *change, void *context)
{
    struct http_input *input = context;

    if (change->n_added > 0)
        event_active(input->follow_up, 0, 0);
}

/*
 * A low watermark that is never reached keeps libevent from calling the parser. A high one is no
 * way to bound the input: libevent 2.1 calls back without end while the input stays at it.
 */
bool http_input_start(struct http_input *input)
{
    bufferevent_setwatermark(input->socket, EV_READ, SIZE_MAX, 0);
    return evbuffer_add_cb(bufferevent_get_input(input->socket), on_input, input) &&
           evbuffer_add_cb(bufferevent_get_output(input->socket), on_output, input);
}

void http_input_stop(struct http_input *input)
{
    evbuffer_remove_cb(bufferevent_get_input(input->socket), on_input, input);
    evbuffer_remove_cb(bufferevent_get_output(input->socket), on_output, input);
}

/* evhttp has a parser on the socket except while it replies. */
static bool is_replying(const struct http_input *input)
{
    bufferevent_data_cb parser = NULL;

    bufferevent_getcb(input->socket, &parser, NULL, NULL, NULL);
    return !parser;
}

void http_input_pause_for_reply(struct http_input *input)
{
    if (is_replying(input) && !input->is_discarded)
        bufferevent_disable(input->socket, EV_READ);
}

/* evhttp shows no request before it is whole, so there is none to answer through. */
static void refuse_and_close(struct http_input *input, struct evhttp_connection *evhttp)
{
    static const char reply[] = "HTTP/1.1 413 Request Entity Too Large\r\n"
                                "Content-Type: text/html\r\n"
                                "Connection: close\r\n"
                                "\r\n"
                                "<H1>Request Entity Too Large</H1>\n";

    send(bufferevent_getfd(input->socket), reply, strlen(reply), MSG_NOSIGNAL);
    evhttp_connection_free(evhttp);
}

void http_input_parse_or_close(struct http_input *input, struct evhttp_connection *evhttp,
                               size_t size_max)
{
    size_t size = evbuffer_get_length(bufferevent_get_input(input->socket));

    input->is_unparsed = false;
    if (is_replying(input))
        return;

    /* evhttp bounds all else, but not the line that gives a chunk's size. */
    if (size > size_max) {
        refuse_and_close(input, evhttp);
        return;
    }
    bufferevent_enable(input->socket, EV_READ);
    bufferevent_trigger(input->socket, EV_READ, BEV_TRIG_IGNORE_WATERMARKS);
}
