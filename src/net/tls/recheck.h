/*
 * Checks the certificates of all TLS clients under a reload's config before that config takes
 * effect. No client waits meanwhile, and the change-over has only to look the results up.
 */
#pragma once

#include "net/tcp/admission.h"

struct recheck;

/* Until it is freed, clients that connect are checked under these entries too. */
struct recheck *recheck_new(struct admission *admission, const struct listener_settings *entries,
                            size_t count);
void recheck_free(struct recheck *recheck);
DEFINE_CLEANUP(struct recheck, recheck_free)

/* The costly part, for another thread. */
void recheck_run(struct recheck *recheck);

/* Makes recheck_run() return soon. */
void recheck_cancel(struct recheck *recheck);

/* Gives the clients their results, once recheck_run() has returned. */
void recheck_finish(struct recheck *recheck);
