/*
 * Reloads, one at a time. The file is read on a thread, its retained values on the store's, and the
 * old map is freed on a thread again. Only the change-over itself runs on the event loop.
 */
#pragma once

#include "daemon/daemon.h"

struct reloader;

struct reloader *reloader_new(struct daemon *daemon);

/* The store must have been stopped. */
void reloader_free(struct reloader *reloader);
DEFINE_CLEANUP(struct reloader, reloader_free)

/* During a reload it asks for another, since the file may have changed after it was read. */
void reloader_request(struct reloader *reloader);
