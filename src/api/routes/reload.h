/* POST /v1/reload. Each request is answered by a reload that read the file after it was made. */
#pragma once

#include "api/private.h"

/* The requests that have been made so far will get the report of the reload that now begins. */
void pending_reloads_begin(struct api *api);
void pending_reloads_answer(struct api *api, const struct reload_report *report);
