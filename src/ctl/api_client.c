#include "ctl/api_client.h"

#include <curl/curl.h>
#include <errno.h>
#include <stdio.h>
#include <sys/param.h>

#include "api/control_path.h"
#include "util/cli/memory.h"
#include "util/cli/messages.h"

#define CHANGE_IN_DOUBT "; the change may have been carried out, and is not sent again"

enum {
    STALL_SECONDS_MAX = 80, /* for the largest reload, or a write to a slow upstream device */
    FIRST_ERROR_STATUS = 400,
    UNAVAILABLE_STATUS = 503,
};

struct api_client {
    CURL *curl;
    struct curl_slist *headers;
    const char *socket_path;
    char error[1280];
    bool is_change; /* the present call */

    struct buffer received;
    line_handler *handler; /* NULL to keep the whole reply */
    void *context;
    bool (*on_tick)(void *context);
    void *tick_context;
};

struct json_object *parse_reply(const char *text)
{
    CLEANUP(json_tokener_freep) struct json_tokener *tokener = json_tokener_new();
    struct json_object *json = NULL;

    require_memory(tokener && json_tokenize(&json, tokener, text));
    return json;
}

static long status_of(const struct api_client *api)
{
    long status = 0;

    curl_easy_getinfo(api->curl, CURLINFO_RESPONSE_CODE, &status);
    return status;
}

static size_t on_data(char *data, size_t one, size_t size, void *context)
{
    struct api_client *api = context;
    size_t start = 0;

    buffer_append(&api->received, data, size);
    require_memory(!api->received.failed);
    if (!api->handler || status_of(api) >= FIRST_ERROR_STATUS || !memchr(data, '\n', size))
        return size;

    char *text = api->received.data;
    for (char *end; (end = strchr(text + start, '\n')); start = (size_t)(end + 1 - text)) {
        *end = '\0';
        api->handler(api->context, text + start);
    }
    buffer_consume(&api->received, start);
    return fflush(stdout) == 0 ? size : 0;
}

/* libcurl copies the text. If that fails, libcurl would go on with another path or method. */
static void set_text(struct api_client *api, CURLoption option, const char *text)
{
    require_memory(curl_easy_setopt(api->curl, option, text) != CURLE_OUT_OF_MEMORY);
}

struct api_client *api_client_new(const char *socket_path)
{
    struct sockaddr_un address;

    if (!control_path_to_address(&address, socket_path)) {
        cli_error("found the socket path \"%s\", expected 1 to 107 bytes", socket_path);
        return NULL;
    }

    CLEANUP(api_client_freep) struct api_client *api = calloc(1, sizeof(*api));
    if (api) {
        api->socket_path = socket_path;
        api->curl = curl_easy_init();
        api->headers = curl_slist_append(NULL, "Content-Type: application/json");
    }
    if (!api || !api->curl || !api->headers || !curl_slist_append(api->headers, "Expect:")) {
        cli_out_of_memory();
        return NULL;
    }

    set_text(api, CURLOPT_URL, "http://localhost/");
    set_text(api, CURLOPT_UNIX_SOCKET_PATH, socket_path);
    set_text(api, CURLOPT_PROXY, "");                  /* whatever the environment says */
    curl_easy_setopt(api->curl, CURLOPT_NOSIGNAL, 1L); /* SIGPIPE ends modbusctl, as it ends cat */
    curl_easy_setopt(api->curl, CURLOPT_HTTPHEADER, api->headers);
    curl_easy_setopt(api->curl, CURLOPT_WRITEFUNCTION, on_data);
    curl_easy_setopt(api->curl, CURLOPT_WRITEDATA, api);
    return TAKE(api);
}

void api_client_free(struct api_client *api)
{
    curl_easy_cleanup(api->curl);
    curl_slist_free_all(api->headers);
    buffer_clear(&api->received);
    free(api);
}

struct api_client *api_client_new_like(const struct api_client *api)
{
    return api_client_new(api->socket_path);
}

void api_client_set_timeout(struct api_client *api, int seconds)
{
    curl_easy_setopt(api->curl, CURLOPT_TIMEOUT, (long)seconds);
}

static int on_progress(void *context, curl_off_t to_receive, curl_off_t received,
                       curl_off_t to_send, curl_off_t sent)
{
    struct api_client *api = context;

    return !api->on_tick(api->tick_context);
}

void api_client_set_tick_handler(struct api_client *api, bool (*on_tick)(void *context),
                                 void *context)
{
    api->on_tick = on_tick;
    api->tick_context = context;
    curl_easy_setopt(api->curl, CURLOPT_XFERINFOFUNCTION, on_progress);
    curl_easy_setopt(api->curl, CURLOPT_XFERINFODATA, api);
    curl_easy_setopt(api->curl, CURLOPT_NOPROGRESS, 0L);
}

const char *api_client_error(const struct api_client *api)
{
    return api->error;
}

int api_client_report_error(const struct api_client *api)
{
    cli_error("%s", api->error);
    return EXIT_FAILURE;
}

static enum api_result explain_failure(struct api_client *api, CURLcode code)
{
    long error = 0;

    curl_easy_getinfo(api->curl, CURLINFO_OS_ERRNO, &error);
    if (code == CURLE_WRITE_ERROR) {
        snprintf(api->error, sizeof(api->error), "cannot write the output");
        return API_RESULT_REFUSED;
    }

    if (code != CURLE_COULDNT_CONNECT)
        snprintf(api->error, sizeof(api->error), "lost modbusd at %s: %s%s", api->socket_path,
                 curl_easy_strerror(code), api->is_change ? CHANGE_IN_DOUBT : "");
    else
        snprintf(api->error, sizeof(api->error), "cannot reach modbusd at %s: %s. %s",
                 api->socket_path, strerror((int)error),
                 error == EACCES ? "Use sudo, or join the group modbusd."
                                 : "Is it running? Another socket goes after --socket.");
    return API_RESULT_UNREACHABLE;
}

static enum api_result explain_refusal(struct api_client *api)
{
    JSON body = parse_reply(checked_text(&api->received));

    if (json_text(body, "error"))
        snprintf(api->error, sizeof(api->error), "%s", json_text(body, "error"));
    else if (status_of(api) == UNAVAILABLE_STATUS)
        snprintf(api->error, sizeof(api->error), "modbusd is out of memory");
    else
        snprintf(api->error, sizeof(api->error),
                 "modbusd refused the request with HTTP status %ld; is it too large?",
                 status_of(api));
    return API_RESULT_REFUSED;
}

static enum api_result perform(struct api_client *api, const char *method, const char *path,
                               struct json_object *body, long timeout)
{
    CLEANUP(buffer_clear) struct buffer text = { 0 };

    if (body)
        json_append(&text, body);

    /* If a connection that was used before ends with no reply, libcurl sends the request again. */
    api->is_change = strcmp(method, "GET") != 0;
    curl_easy_setopt(api->curl, CURLOPT_FRESH_CONNECT, (long)api->is_change);
    curl_easy_setopt(api->curl, CURLOPT_FORBID_REUSE, (long)api->is_change);

    buffer_consume(&api->received, api->received.length);
    set_text(api, CURLOPT_REQUEST_TARGET, path); /* of a URL, a failed copy loses the query */
    set_text(api, CURLOPT_CUSTOMREQUEST, method);
    curl_easy_setopt(api->curl, CURLOPT_LOW_SPEED_LIMIT, 1L);
    curl_easy_setopt(api->curl, CURLOPT_LOW_SPEED_TIME, timeout);
    if (body)
        curl_easy_setopt(api->curl, CURLOPT_POSTFIELDS, checked_text(&text));
    else
        curl_easy_setopt(api->curl, CURLOPT_HTTPGET, 1L);

    CURLcode code = curl_easy_perform(api->curl);
    require_memory(code != CURLE_OUT_OF_MEMORY);
    if (code != CURLE_OK)
        return explain_failure(api, code);
    return status_of(api) >= FIRST_ERROR_STATUS ? explain_refusal(api) : API_RESULT_OK;
}

enum api_result api_client_request(struct api_client *api, const char *method, const char *path,
                                   struct json_object *body, struct json_object **reply)
{
    api->handler = NULL;

    /* Each change of a list may have to wait for an upstream device. */
    long timeout = STALL_SECONDS_MAX * (long)MAX(1, json_length(body));
    enum api_result result = perform(api, method, path, body, timeout);
    *reply = result == API_RESULT_UNREACHABLE ? NULL : parse_reply(checked_text(&api->received));
    return *reply || result != API_RESULT_OK ? result
                                             : explain_failure(api, CURLE_WEIRD_SERVER_REPLY);
}

enum api_result api_client_download(struct api_client *api, const char *path, struct buffer *bytes)
{
    api->handler = NULL;

    enum api_result result = perform(api, "GET", path, NULL, STALL_SECONDS_MAX);
    *bytes = api->received;
    api->received = (struct buffer){ 0 };
    return result;
}

enum api_result api_client_read_lines(struct api_client *api, const char *path, bool endless,
                                      line_handler *handler, void *context)
{
    api->handler = handler;
    api->context = context;
    return perform(api, "GET", path, NULL, endless ? 0 : STALL_SECONDS_MAX);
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
