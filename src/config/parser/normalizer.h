/* The pass before libconfig: it checks a file's tokens, and writes them as normalized text. */
#pragma once

#include "config/parser/normalized_text.h"
#include "util/text_file.h"

void normalize_config(struct normalized_text *normalized, const char *path,
                      enum text_file_kind kind, struct problems *problems);
