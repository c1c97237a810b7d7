version = configuration_data()
version.set_quoted('MODBUSD_VERSION', meson.project_version())
version.set_quoted('MODBUSD_CONFIG_PATH', config_path)
version.set_quoted('MODBUSD_DATA_PATH', pkgdatadir)
mosquitto = dependency('libmosquitto', version: '>= 2.0', required: get_option('mqtt'))
version.set10('MODBUSD_HAS_MQTT', mosquitto.found())
configure_file(output: 'version.h', configuration: version)

dependencies = [
  cc.find_library('m'),
  dependency('json-c', version: '>= 0.15', include_type: 'system'),
  dependency('libconfig', version: '>= 1.5'),
  dependency('libevent_core', version: '>= 2.1'),
  dependency('libevent_extra', version: '>= 2.1.11'),
  dependency('libsystemd', version: '>= 246'),
  dependency('sqlite3', version: '>= 3.36'),
  dependency('threads'),
]

openssl = dependency('openssl', version: '>= 3.0', required: get_option('tls'))
dependencies += [openssl, mosquitto]

sources = []
subdir('api')
subdir('config')
subdir('ctl')
subdir('daemon')
subdir('dispatch')
subdir('formula')
subdir('import')
subdir('map')
subdir('net')
subdir('protocol')
subdir('sources')
subdir('state')
subdir('upstream')
subdir('util')

# Programs and tests link the same code.
library = static_library('modbusd', sources, dependencies: dependencies)

internal = declare_dependency(
  link_with: library,
  include_directories: '.',
  dependencies: dependencies,
)

modbusd = executable('modbusd', 'daemon/main.c', dependencies: internal, install: true)

# The daemon links neither modbusctl's code nor the importer.
ctl_library = static_library(
  'modbusctl',
  ctl_sources,
  import_sources,
  dependencies: [internal, dependency('libcurl'), cc.find_library('csv', has_headers: 'csv.h')],
)

modbusctl = executable(
  'modbusctl',
  'ctl/main.c',
  link_with: ctl_library,
  dependencies: internal,
  install: true,
)
install_data(
  'ctl/completion.bash',
  rename: 'modbusctl',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions',
)
