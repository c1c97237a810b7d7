/* Reads a file to import as UTF-8 text, and recognizes formats that are not text. */
#pragma once

#include "util/text_file.h"

/* The path "-" is standard input. Returns false after reporting why. Clear `file` either way. */
bool input_file_read(struct text_file *file, const char *path);
