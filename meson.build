project(
  'modbusd',
  'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 0.61',
  default_options: ['c_std=c11', 'warning_level=3', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  cc.get_supported_arguments(
    # A fused multiply-add rounds differently, and a scaled value must not depend on the processor.
    '-ffp-contract=off',
    '-fstack-protector-strong',
    '-Wconversion',
    '-Wformat=2',
    '-Wmissing-prototypes',
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wundef',
    '-Wvla',
    '-Wwrite-strings',
    # Callbacks take what libevent and cmocka pass; rows of tables leave out what is zero.
    '-Wno-unused-parameter',
    '-Wno-missing-field-initializers',
  ),
  language: 'c',
)

prefix = get_option('prefix')
bindir = prefix / get_option('bindir')
docdir = prefix / get_option('datadir') / 'doc' / 'modbusd'
pkgdatadir = prefix / get_option('datadir') / 'modbusd'

# A build for /usr/local is still a system service, and its config belongs in /etc.
sysconfdir = prefix / get_option('sysconfdir')
if sysconfdir == '/usr/local/etc'
  sysconfdir = '/etc'
endif
config_path = sysconfdir / 'modbusd' / 'modbusd.conf'

subdir('src')
subdir('conf')
subdir('systemd')
subdir('docs')
subdir('tests')
