/*
 * A serial port's device. Opening, configuring and closing one talk to its adapter and may block,
 * so do those on a thread.
 */
#pragma once

#include <termios.h>

#include "net/settings.h"

/*
 * Keeps other programs from opening it. Returns a descriptor that doesn't block, or -1 with the
 * cause and the cure in `error`.
 */
int tty_open(const char *path, struct phrase *error);
void tty_close(int fd);

/* Discards what it has received so far. `mode` gets what the driver made of the settings. */
bool tty_configure(int fd, const struct serial_settings *settings, struct termios *mode,
                   struct phrase *error);
bool tty_has_mode(int fd, const struct termios *mode);

/* How often the driver has lost characters, or 0 if it doesn't say. */
unsigned tty_count_overruns(int fd);
