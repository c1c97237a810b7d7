/* The checks that a request over TCP must pass. Each returns false after answering the request. */
#pragma once

#include "api/request.h"

/* Adds the headers that every reply has, and keeps out the pages of other sites. */
bool security_check_origin(struct api_request *request);

/* Checks the token, or that the request only reads. The page's own files need neither. */
bool security_check_permission(struct api_request *request);
