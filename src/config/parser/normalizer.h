/* The pass before libconfig: it checks a file's tokens, and writes them as flat text. */
#pragma once

#include "config/parser/normalized_text.h"
#include "util/text_file.h"

void pass_flatten(struct flat *flat, const char *path, enum text_file_kind kind,
                  struct problems *problems);
