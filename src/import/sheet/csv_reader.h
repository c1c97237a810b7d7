/* Fills a sheet from CSV text, with any separator. */
#pragma once

#include "import/sheet/sheet.h"

/* The text has LF line ends. A failure is left in the sheet's `error`. */
void sheet_read_csv(struct sheet *sheet, char separator, const char *text, size_t length);
