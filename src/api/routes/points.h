/* GET /v1/points and GET /v1/points/POINT. */
#pragma once

#include "api/request.h"

/* Answers as GET /v1/points/POINT does. */
void reply_point(struct api_request *request, struct target target);
