/* GET /v1/backup: a copy of the state database, made on the store's thread and sent in pieces. */
#include <sys/param.h>

#include "api/routes/handlers.h"
#include "state/store.h"

enum {
    PIECE_SIZE = 256 * 1024,
};

struct download {
    struct http_stream stream;
    struct api_request request;
    struct database_copy copy;
    size_t n_sent;
};

static bool fill(struct http_stream *stream, struct buffer *piece)
{
    struct download *download = CONTAINER_OF(stream, struct download, stream);
    size_t size = MIN(download->copy.size - download->n_sent, PIECE_SIZE);

    buffer_append(piece, download->copy.bytes + download->n_sent, size);
    download->n_sent += size;
    return download->n_sent < download->copy.size;
}

static void release(struct http_stream *stream)
{
    struct download *download = CONTAINER_OF(stream, struct download, stream);

    if (download->request.api->awaited_download == download)
        download->request.api->awaited_download = NULL;
    database_copy_clear(&download->copy);
    free(download);
}

static void on_copied(void *context, struct database_copy *copy, const char *error)
{
    struct api *api = context;
    struct download *download = TAKE(api->awaited_download);

    if (!download)
        return;

    http_resume(&download->stream);
    if (!copy->bytes) {
        api_request_fail(&download->request, HTTP_SERVUNAVAIL, "%s", error);
        release(&download->stream);
        return;
    }
    download->copy = (struct database_copy){ .bytes = TAKE(copy->bytes), .size = copy->size };
    download->stream.fill = fill;
    http_stream_start(download->request.http, download->request.evhttp, "application/vnd.sqlite3",
                      &download->stream);
}

void get_backup(struct api_request *request)
{
    struct api *api = request->api;
    CLEANUP(freep) struct download *download = malloc(sizeof(*download));

    if (request->http != api->control) {
        api_request_fail(request, HTTP_FORBIDDEN, "a backup is given only on the control socket");
    } else if (!download) {
        api_request_fail_memory(request);
    } else if (!store_copy(api->store, on_copied, api)) {
        api_request_fail(request, HTTP_SERVUNAVAIL, "another backup is being made; try again");
    } else {
        *download = (struct download){
            .stream.release = release,
            .request = { .api = api, .http = request->http, .evhttp = request->evhttp },
        };
        http_defer(request->http, request->evhttp, &download->stream);
        api->awaited_download = TAKE(download);
    }
}
