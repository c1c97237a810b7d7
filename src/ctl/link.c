#include "ctl/link.h"

#include <curl/curl.h>
#include <errno.h>
#include <stdio.h>

#include "api/control_path.h"
#include "util/cli/memory.h"
#include "util/cli/messages.h"

enum {
    PATIENCE_SECONDS = 80, /* a reload of the largest config is the longest wait */
    FIRST_ERROR_STATUS = 400,
    UNAVAILABLE_STATUS = 503,
};

struct link {
    CURL *curl;
    struct curl_slist *headers;
    const char *socket_path;
    char error[1280];

    struct buffer received;
    line_handler *handler; /* NULL to keep the whole reply */
    void *context;
    bool (*ticker)(void *context);
    void *ticker_context;
};

struct json_object *parse_reply(const char *text)
{
    CLEANUP(json_tokener_freep) struct json_tokener *tokener = json_tokener_new();
    struct json_object *json = NULL;

    require_memory(tokener && json_tokenize(&json, tokener, text));
    return json;
}

static long status_of(const struct link *link)
{
    long status = 0;

    curl_easy_getinfo(link->curl, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

static size_t on_data(char *data, size_t one, size_t size, void *context)
{
    struct link *link = context;
    size_t start = 0;

    buffer_append(&link->received, data, size);
    require_memory(!link->received.failed);
    if (!link->handler || status_of(link) >= FIRST_ERROR_STATUS || !memchr(data, '\n', size))
        return size;

    char *text = link->received.data;
    for (char *end; (end = strchr(text + start, '\n')); start = (size_t)(end + 1 - text)) {
        *end = '\0';
        link->handler(link->context, text + start);
    }
    buffer_consume(&link->received, start);
    return fflush(stdout) == 0 ? size : 0;
}

/* libcurl copies a text, and without it would ask another place, or with another method. */
static void set_text(struct link *link, CURLoption option, const char *text)
{
    require_memory(curl_easy_setopt(link->curl, option, text) != CURLE_OUT_OF_MEMORY);
}

struct link *link_new(const char *socket_path)
{
    struct sockaddr_un address;

    if (!control_path_to_address(&address, socket_path)) {
        cli_error("found the socket path \"%s\", expected 1 to 107 bytes", socket_path);
        return NULL;
    }

    CLEANUP(link_freep) struct link *link = calloc(1, sizeof(*link));
    if (link) {
        link->socket_path = socket_path;
        link->curl = curl_easy_init();
        link->headers = curl_slist_append(NULL, "Content-Type: application/json");
    }
    if (!link || !link->curl || !link->headers || !curl_slist_append(link->headers, "Expect:")) {
        cli_out_of_memory();
        return NULL;
    }

    set_text(link, CURLOPT_URL, "http://localhost/");
    set_text(link, CURLOPT_UNIX_SOCKET_PATH, socket_path);
    set_text(link, CURLOPT_PROXY, "");                  /* whatever the environment says */
    curl_easy_setopt(link->curl, CURLOPT_NOSIGNAL, 1L); /* a closed pipe ends us, as it does cat */
    curl_easy_setopt(link->curl, CURLOPT_HTTPHEADER, link->headers);
    curl_easy_setopt(link->curl, CURLOPT_WRITEFUNCTION, on_data);
    curl_easy_setopt(link->curl, CURLOPT_WRITEDATA, link);
    return TAKE(link);
}

void link_free(struct link *link)
{
    curl_easy_cleanup(link->curl);
    curl_slist_free_all(link->headers);
    buffer_clear(&link->received);
    free(link);
}

struct link *link_new_like(const struct link *link)
{
    return link_new(link->socket_path);
}

void link_set_timeout(struct link *link, int seconds)
{
    curl_easy_setopt(link->curl, CURLOPT_TIMEOUT, (long)seconds);
}

static int on_progress(void *context, curl_off_t to_receive, curl_off_t received,
                       curl_off_t to_send, curl_off_t sent)
{
    struct link *link = context;

    return !link->ticker(link->ticker_context);
}

void link_set_ticker(struct link *link, bool (*ticker)(void *context), void *context)
{
    link->ticker = ticker;
    link->ticker_context = context;
    curl_easy_setopt(link->curl, CURLOPT_XFERINFOFUNCTION, on_progress);
    curl_easy_setopt(link->curl, CURLOPT_XFERINFODATA, link);
    curl_easy_setopt(link->curl, CURLOPT_NOPROGRESS, 0L);
}

const char *link_error(const struct link *link)
{
    return link->error;
}

int link_fail(const struct link *link)
{
    cli_error("%s", link->error);
    return EXIT_FAILURE;
}

static enum outcome explain_failure(struct link *link, CURLcode code)
{
    long error = 0;

    curl_easy_getinfo(link->curl, CURLINFO_OS_ERRNO, &error);
    if (code == CURLE_WRITE_ERROR) {
        snprintf(link->error, sizeof(link->error), "cannot write the output");
        return OUTCOME_REFUSED;
    }

    if (code != CURLE_COULDNT_CONNECT)
        snprintf(link->error, sizeof(link->error), "lost modbusd at %s: %s", link->socket_path,
                 curl_easy_strerror(code));
    else
        snprintf(link->error, sizeof(link->error), "cannot reach modbusd at %s: %s. %s",
                 link->socket_path, strerror((int)error),
                 error == EACCES ? "Use sudo, or join the group modbusd."
                                 : "Is it running? Another socket goes after --socket.");
    return OUTCOME_UNREACHABLE;
}

static enum outcome explain_refusal(struct link *link)
{
    JSON body = parse_reply(checked_text(&link->received));

    if (json_text(body, "error"))
        snprintf(link->error, sizeof(link->error), "%s", json_text(body, "error"));
    else if (status_of(link) == UNAVAILABLE_STATUS)
        snprintf(link->error, sizeof(link->error), "modbusd is out of memory");
    else
        snprintf(link->error, sizeof(link->error),
                 "modbusd refused the request with HTTP status %ld; is it too large?",
                 status_of(link));
    return OUTCOME_REFUSED;
}

static enum outcome perform(struct link *link, const char *method, const char *path,
                            struct json_object *body, long timeout)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    if (body)
        json_append(&text, body);

    buffer_consume(&link->received, link->received.length);
    set_text(link, CURLOPT_REQUEST_TARGET, path); /* of a URL, a failed copy loses the query */
    set_text(link, CURLOPT_CUSTOMREQUEST, method);
    curl_easy_setopt(link->curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl_easy_setopt(link->curl, CURLOPT_LOW_SPEED_TIME, timeout);
    if (body)
        curl_easy_setopt(link->curl, CURLOPT_POSTFIELDS, checked_text(&text));
    else
        curl_easy_setopt(link->curl, CURLOPT_HTTPGET, 1L);

    CURLcode code = curl_easy_perform(link->curl);
    require_memory(code != CURLE_OUT_OF_MEMORY);
    if (code != CURLE_OK)
        return explain_failure(link, code);
    return status_of(link) >= FIRST_ERROR_STATUS ? explain_refusal(link) : OUTCOME_DONE;
}

enum outcome link_request(struct link *link, const char *method, const char *path,
                          struct json_object *body, struct json_object **reply)
{
    link->handler = NULL;

    enum outcome outcome = perform(link, method, path, body, PATIENCE_SECONDS);
    *reply = outcome == OUTCOME_UNREACHABLE ? NULL : parse_reply(checked_text(&link->received));
    return *reply || outcome != OUTCOME_DONE ? outcome
                                             : explain_failure(link, CURLE_WEIRD_SERVER_REPLY);
}

enum outcome link_download(struct link *link, const char *path, struct buffer *bytes)
{
    link->handler = NULL;

    enum outcome outcome = perform(link, "GET", path, NULL, PATIENCE_SECONDS);
    *bytes = link->received;
    link->received = (struct buffer){ 0 };
    return outcome;
}

enum outcome link_read_lines(struct link *link, const char *path, bool endless,
                             line_handler *handler, void *context)
{
    link->handler = handler;
    link->context = context;
    return perform(link, "GET", path, NULL, endless ? 0 : PATIENCE_SECONDS);
}

void path_add_text(struct buffer *path, const char *text)
{
    char *escaped = curl_easy_escape(NULL, text, 0);

    path->failed |= !escaped;
    buffer_append_text(path, escaped ? escaped : "");
    curl_free(escaped);
}

void path_add_parameter(struct buffer *path, const char *name, const char *value)
{
    if (value) {
        buffer_format(path, "%c%s=", strchr(checked_text(path), '?') ? '&' : '?', name);
        path_add_text(path, value);
    }
}
