version = configuration_data()
version.set_quoted('MODBUSD_VERSION', meson.project_version())
version.set_quoted('MODBUSD_CONFIG_PATH', config_path)
configure_file(output: 'version.h', configuration: version)

dependencies = [
  cc.find_library('m'),
  dependency('libconfig', version: '>= 1.5'),
  dependency('libevent_core', version: '>= 2.1'),
  dependency('libsystemd'),
  dependency('threads'),
]

# Programs and tests link the same code.
library = static_library(
  'modbusd',
  files(
    'config/config.c',
    'config/document.c',
    'config/flat.c',
    'config/includes.c',
    'config/keys.c',
    'config/lexer.c',
    'config/problems.c',
    'config/read_device.c',
    'config/read_point.c',
    'config/read_table.c',
    'config/source.c',
    'config/syntax.c',
    'daemon/check.c',
    'daemon/daemon.c',
    'daemon/options.c',
    'daemon/service.c',
    'map/address.c',
    'map/codec.c',
    'map/device.c',
    'map/map.c',
    'map/number.c',
    'map/point.c',
    'map/scaling.c',
    'map/table.c',
    'map/write.c',
    'net/connection.c',
    'net/incidents.c',
    'net/listener.c',
    'net/roster.c',
    'net/server.c',
    'net/socket.c',
    'net/stream.c',
    'protocol/foreign.c',
    'protocol/function.c',
    'protocol/identity.c',
    'protocol/mbap.c',
    'protocol/reply.c',
    'protocol/request.c',
    'util/buffer.c',
    'util/descriptors.c',
    'util/endpoint.c',
    'util/log.c',
    'util/text.c',
    'util/unicode.c',
  ),
  dependencies: dependencies,
)

internal = declare_dependency(
  link_with: library,
  include_directories: '.',
  dependencies: dependencies,
)

modbusd = executable('modbusd', 'daemon/main.c', dependencies: internal, install: true)
