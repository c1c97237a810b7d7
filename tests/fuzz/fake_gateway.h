/* Stands in for the links. Its one remote device echoes each request, or else never answers. */
#pragma once

#include "map/gateway.h"

/* Nothing may be left waiting from the last input. */
struct gateway *fake_gateway(void);

/* Finishes the transactions that are waiting. */
void fake_gateway_finish(bool answers);
