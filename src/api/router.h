/* Takes a request from either listener to the handler that routes/table.c has for it. */
#pragma once

#include "api/request.h"

/* The request is answered now or later: by its handler, or with the reason that it has none. */
void router_serve(struct api_request *request);
