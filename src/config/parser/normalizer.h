/* Checks the tokens of a config, and rewrites them as the normalized text that libconfig parses. */
#pragma once

#include "config/parser/normalized_text.h"
#include "util/text_file.h"

void normalize_config(struct normalized_text *normalized, const char *path,
                      enum text_file_kind kind, struct problems *problems);
