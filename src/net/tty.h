/*
 * A serial port's device. Opening and closing one talk to its adapter and may block, so do both on
 * a thread.
 */
#pragma once

#include "util/listening.h"

/* Returns a descriptor that doesn't block, or -1 with the cause and the cure in `error`. */
int tty_open(const struct serial_settings *settings, struct phrase *error);
void tty_close(int fd);

/* How often the driver has lost characters, or 0 if it doesn't say. */
unsigned tty_count_overruns(int fd);
