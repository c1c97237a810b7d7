executable('libmodbus_client', 'libmodbus_client.c', dependencies: libmodbus)
executable('libmodbus_device', 'libmodbus_device.c', dependencies: libmodbus)

# Preloaded into the daemon, so they must not bring a sanitizer of their own.
if get_option('b_sanitize') == 'none'
  foreach name : ['count_calls', 'fail_allocation', 'fake_clock', 'fake_disk']
    shared_module(name, name + '.c', dependencies: cc.find_library('dl', required: false))
  endforeach
endif
