/* Recognises the protocols that reach a Modbus TCP port by mistake. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Returns what the bytes look like and what to do about it, as a sentence, or NULL. */
const char *wrong_protocol_explain(const uint8_t *bytes, size_t size);

/* The same where RTU was expected. It never returns NULL. */
const char *wrong_protocol_explain_for_rtu(const uint8_t *bytes, size_t size, bool is_serial);
