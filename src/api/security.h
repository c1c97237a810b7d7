/* What a request over the network must pass. Each returns false after answering the request. */
#pragma once

#include "api/request.h"

/* Adds the headers that every reply has, and keeps out the pages of other sites. */
bool security_check_origin(struct api_request *request);

/* For all but the page's own files. */
bool security_check_permission(struct api_request *request);
