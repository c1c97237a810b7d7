/* Big-endian fields in byte buffers, whatever the host's order and alignment. */
#pragma once

#include <stdint.h>

static inline uint16_t be16_read(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static inline void be16_write(uint8_t *bytes, uint16_t value)
{
    bytes[0] = (uint8_t)(value >> 8);
    bytes[1] = (uint8_t)value;
}
