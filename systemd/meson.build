unitdir = prefix / 'lib' / 'systemd' / 'system'

# The source is a working unit for /usr; only the program's path follows the prefix.
configure_file(
  input: 'modbusd.service',
  output: 'modbusd.service',
  command: ['sed', 's|/usr/bin/|' + bindir + '/|', '@INPUT@'],
  capture: true,
  install_dir: unitdir,
)
install_data('modbusd.socket', install_dir: unitdir)
install_data('modbusd.sysusers', rename: 'modbusd.conf', install_dir: prefix / 'lib' / 'sysusers.d')
install_data('serial.conf', install_dir: pkgdatadir)
