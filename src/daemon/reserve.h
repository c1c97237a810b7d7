/*
 * libevent 2.1 crashes on its way out of some failed allocations, above all in accepting HTTP. So
 * memory is set aside, and given up to let a small one succeed.
 */
#pragma once

/* Before any other call into libevent. */
void reserve_for_libevent(void);
