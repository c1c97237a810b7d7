/*
 * An allocator for libevent, which in 2.1 crashes after some failed allocations, above all in
 * accepting HTTP. A reserve of memory is set aside, and given up to let a small allocation succeed.
 */
#pragma once

/* Before any other call into libevent. */
void libevent_memory_install(void);
