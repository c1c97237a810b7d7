executable('libmodbus_client', 'libmodbus_client.c', dependencies: libmodbus)

# Preloaded into the daemon, where it would fight the sanitizers for malloc.
if get_option('b_sanitize') == 'none'
  shared_module('count_calls', 'count_calls.c', dependencies: cc.find_library('dl', required: false))
endif
