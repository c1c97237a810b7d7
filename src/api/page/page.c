#include "api/page/page.h"

static const char *type_of(const char *name)
{
    static const char *const types[][2] = {
        { ".html", "text/html; charset=utf-8" },
        { ".css", "text/css; charset=utf-8" },
        { ".js", "text/javascript; charset=utf-8" },
        { ".svg", "image/svg+xml" },
    };

    for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
        if (strcmp(strrchr(name, '.'), types[i][0]) == 0)
            return types[i][1];
    }
    return "application/octet-stream";
}

bool page_serve(struct api_request *request, const char *path)
{
    const char *name = strcmp(path, "/") == 0 ? "index.html" : path + (*path == '/');
    const struct page_file *file = page_files;

    while (file->name && strcmp(file->name, name) != 0)
        file++;
    if (!file->name || api_request_method(request) != EVHTTP_REQ_GET)
        return false;

    evhttp_add_header(evhttp_request_get_output_headers(request->evhttp), "Cache-Control",
                      "no-cache");
    http_reply(request->evhttp, HTTP_OK, type_of(name), file->bytes, file->size);
    return true;
}
