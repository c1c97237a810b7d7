#include "api/http/input.h"

#include <event2/bufferevent.h>
#include <sys/socket.h>

#include "util/events.h"

static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *context)
{
    struct http_connection *connection = context;

    if (change->n_added == 0)
        return;

    /* No request can follow an endless reply, and only by reading on do we see the reader go. */
    if (connection->stream && connection->stream->endless) {
        evbuffer_drain(input, evbuffer_get_length(input));
        return;
    }
    bufferevent_disable(connection->socket, EV_READ);
    connection->is_unparsed = connection->is_receiving = true;
    http_turn_request(&connection->turn);
}

/* evhttp turns reading on just after it has queued some output, so we must come later still. */
static void on_output(struct evbuffer *output, const struct evbuffer_cb_info *change, void *context)
{
    struct http_connection *connection = context;

    if (change->n_added > 0)
        event_active(connection->follow_up, 0, 0);
}

/*
 * A low watermark that is never reached keeps libevent from calling the parser. A high one is no
 * way to bound the input: libevent 2.1 calls back without end while the input stays at it.
 */
bool input_start(struct http_connection *connection)
{
    bufferevent_setwatermark(connection->socket, EV_READ, SIZE_MAX, 0);
    return evbuffer_add_cb(bufferevent_get_input(connection->socket), on_input, connection) &&
           evbuffer_add_cb(bufferevent_get_output(connection->socket), on_output, connection);
}

void input_stop(struct http_connection *connection)
{
    evbuffer_remove_cb(bufferevent_get_input(connection->socket), on_input, connection);
    evbuffer_remove_cb(bufferevent_get_output(connection->socket), on_output, connection);
}

/* evhttp has a parser on the socket except while it replies. */
static bool is_replying(const struct http_connection *connection)
{
    bufferevent_data_cb parser = NULL;

    bufferevent_getcb(connection->socket, &parser, NULL, NULL, NULL);
    return !parser;
}

void input_pause_for_reply(struct http_connection *connection)
{
    if (is_replying(connection) && !(connection->stream && connection->stream->endless))
        bufferevent_disable(connection->socket, EV_READ);
}

/* evhttp shows no request before it is whole, so there is none to answer through. */
static void refuse(struct http_connection *connection)
{
    static const char reply[] = "HTTP/1.1 413 Request Entity Too Large\r\n"
                                "Content-Type: text/html\r\n"
                                "Connection: close\r\n"
                                "\r\n"
                                "<H1>Request Entity Too Large</H1>\n";

    send(bufferevent_getfd(connection->socket), reply, strlen(reply), MSG_NOSIGNAL);
    evhttp_connection_free(connection->evhttp);
}

void input_parse(struct http_connection *connection)
{
    const struct http_policy *policy = connection->server->policy;
    size_t size = evbuffer_get_length(bufferevent_get_input(connection->socket));

    connection->is_unparsed = false;
    if (is_replying(connection))
        return;

    /* evhttp bounds all else, but not the line that gives a chunk's size. */
    if (size > (size_t)policy->body_size_max + (size_t)policy->headers_size_max) {
        refuse(connection);
        return;
    }
    bufferevent_enable(connection->socket, EV_READ);
    bufferevent_trigger(connection->socket, EV_READ, BEV_TRIG_IGNORE_WATERMARKS);
}
