/* Serves the page's own files, which the build embeds from api/page/files. */
#pragma once

#include "api/request.h"

struct page_file {
    const char *name;
    const unsigned char *bytes;
    size_t size;
};

/* Ended by a NULL name. */
extern const struct page_file page_files[];

/* Returns false, and doesn't answer, if the request is for none of them. */
bool page_serve(struct api_request *request, const char *path);
